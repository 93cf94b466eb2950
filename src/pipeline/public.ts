/** SEA's rules for unsigned data: an alias points to what it names, and a hashed soul's key is its value's hash. */
import type { Signatures } from '../crypto/signatures';
import { ownerOf } from '../policy/location';
import { refuse } from '../support/errors';
import { pointerOf, type Field } from './field';
import { issuerOfEnded } from './records';

const ALIASES = '~@';

/** Whether a soul is public and has one of these rules. */
export function isCheckedPublic(soul: string): boolean {
  if (soul.startsWith(ALIASES)) return true;
  return soul.includes('#') && (ownerOf(soul) ?? issuerOfEnded(soul)) === undefined;
}

/** `~@` lists the aliases, and `~@name` the accounts that have one. */
function checkAlias({ soul, key, value }: Field): void {
  const isList = soul === ALIASES;
  if (!value) refuse('malformed', isList ? 'Data must exist!' : 'Alias must exist!');
  if (pointerOf(value) !== (isList ? ALIASES + key : key)) refuse('malformed', 'Alias not same!');
}

/** As loosely as SEA reads it: a last odd character is ignored, and a pair that is no number is 0. */
function isHexOf(digest: Uint8Array, text: string): boolean {
  return (
    text.length >> 1 === digest.length &&
    !text.includes('-') &&
    digest.every((byte, at) => byte === (parseInt(text.slice(2 * at, 2 * at + 2), 16) || 0))
  );
}

async function checkHash({ key, value }: Field, { provider }: Signatures): Promise<void> {
  const digest = await provider.sha256(typeof value === 'string' ? value : JSON.stringify(value));
  const claimed = key.slice(key.lastIndexOf('#') + 1);
  if (claimed !== provider.toBase64(digest) && !isHexOf(digest, claimed))
    refuse('malformed', 'Data hash not same as hash!');
}

/** Rejects with SEA's own words. A field of any other soul passes. */
export async function checkPublic(field: Field, signatures: Signatures): Promise<void> {
  if (field.soul.startsWith(ALIASES)) checkAlias(field);
  else if (isCheckedPublic(field.soul)) await checkHash(field, signatures);
}
