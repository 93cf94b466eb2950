/** What a rule's `fields` and `frozen` make of a value. */
import type { Link } from '../../certificate/types';
import type { Bytes } from '../../crypto/provider';
import { hex, type Signatures } from '../../crypto/signatures';
import type { Rule } from '../../policy/compile';
import { limitBroken } from '../../policy/fields';
import type { Location } from '../../policy/location';
import { isTopOf } from '../../policy/match';
import { quote } from '../../support/errors';
import { isNaturalPointer, isValue, pointerOf, type Field } from '../field';

/** The value of a write. */
export interface Content {
  place: Pick<Field, 'soul' | 'key'>;
  value: unknown;
  /** Whether the key holds the value's hash. It is worked out only for a chain with a frozen rule. */
  isHashed: boolean;
}

const HASH = /[\da-f]{64}(?![\da-f])|[A-Za-z\d+/]{43}=/g;
const MAY_BE_JSON = /^(["\d-]|\{"#":|true$|false$|null$)/;

export function hasFrozenRule(links: readonly Link[]): boolean {
  return links.some(({ format, write }) => format > 1 && write.rules.some((rule) => rule.frozen));
}

function isJsonOfValue(text: string): boolean {
  try {
    const value: unknown = MAY_BE_JSON.test(text) ? JSON.parse(text) : undefined;
    return isValue(value) && JSON.stringify(value) === text;
  } catch {
    return false;
  }
}

/**
 * As in SEA, a string is hashed as it is, and any other value as JSON. A string that would share its bytes with another
 * value, such as "1" or one with half a surrogate pair, is hashed as JSON too. Else one could replace the other.
 */
export async function digestOf(value: unknown, { provider }: Signatures): Promise<Bytes> {
  const isPlain = typeof value === 'string' && !isJsonOfValue(value) && !/\p{Cs}/u.test(value);
  return provider.sha256(isPlain ? value : JSON.stringify(value));
}

/** Only a key's last hash counts, or one key could take two values in turn. */
export async function holdsHashOf(key: string, value: unknown, signatures: Signatures): Promise<boolean> {
  const claimed = key.match(HASH)?.at(-1);
  if (!claimed || value === null) return false;
  const digest = await digestOf(value, signatures);
  return claimed === hex(digest) || claimed === signatures.provider.toBase64(digest);
}

/** A set's pointer has its soul as its key, followed by any public keys that a `+` rule wanted. */
function isStructure({ place, value }: Content): boolean {
  const soul = pointerOf(value);
  if (!soul) return false;
  return isNaturalPointer(place, value) || place.key === soul || place.key.startsWith(`${soul}@`);
}

/** Why a rule that covers a location does not take this value there. */
export function objectionOf(rule: Rule, at: Location, holder: string, content: Content): string | undefined {
  const { fields, frozen } = rule;
  const { place, value, isHashed } = content;
  const takes = (what: string): string => `The key ${quote(at.key)} takes ${what}`;
  if (frozen && !isHashed)
    return takes('only a value whose SHA-256 it contains (frozen). Add a string or a number with set');
  if (!fields || (isNaturalPointer(place, value) && isTopOf(rule, at.full, holder))) return undefined;
  const field = fields.get(at.key) ?? fields.get('*');
  if (!field)
    return value === null || isStructure(content)
      ? undefined
      : takes('no value, as "fields" does not name it');
  const limit = limitBroken(field, value);
  return limit && takes(limit);
}
