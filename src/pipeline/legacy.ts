/** Owner-signed values in the two formats that SEA used before envelopes. No certified write comes here. */
import { isSignature, type Signatures } from '../crypto/signatures';

import { refuse } from '../support/errors';
import { isNumber, isRecord, parseJson, type Json } from '../support/json';
import type { Limits } from '../support/limits';
import { ACCOUNT_FIELDS, type Field } from './field';
import { isRecordSoul } from './records';

/** Where an old signature that does not name its field still counts. */
export type LegacyScope = 'nowhere' | 'account' | 'anywhere';

/** SEA has bound every signature to its field since the start of 2019. */
const BINDING_REQUIRED_FROM = 1546329600000;

export interface Legacy {
  value: unknown;
  /** What was signed: `[soul, key, value, state]`, or in the oldest format the value alone. */
  message: Json;
  signature: string;
}

export function isLegacy(stored: unknown): stored is `SEA{${string}` {
  return typeof stored === 'string' && stored.startsWith('SEA{');
}

const isTuple = (message: unknown): message is Json[] => Array.isArray(message) && message.length === 4;

/** JavaScript's string conversion, without calling a `toString` key that a stranger put there. */
function converted(value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => converted(item ?? '')).join();
  return isRecord(value) ? '[object Object]' : String(value);
}

export function readLegacy(stored: string, limits: Limits): Legacy | undefined {
  const parts = parseJson(stored.slice(3), limits);
  if (!isRecord(parts) || parts.m === undefined || typeof parts.s !== 'string') return undefined;
  const message = parts.m;
  const inner = typeof message === 'string' ? parseJson(message, limits) : undefined;
  const value = isTuple(message) ? message[2] : inner === undefined ? message : inner;
  return { value, message, signature: parts.s };
}

/**
 * Some old signatures do not cover the field's place, or an object's content. Anything that the owner has ever
 * signed would pass for one, so they count only within the scope, and never as a revocation record.
 */
export async function verifyLegacy(
  field: Field,
  { message, value, signature }: Legacy,
  { owner, scope }: { owner: string; scope: LegacyScope },
  signatures: Signatures,
): Promise<boolean> {
  const bound = isTuple(message);
  const isAccount = field.soul === `~${owner}` && ACCOUNT_FIELDS.includes(field.key);
  const lenient = scope === 'anywhere' ? !isRecordSoul(field.soul) : scope === 'account' && isAccount;
  if (bound) {
    const [soul, key, , state] = message;
    if (
      soul !== field.soul ||
      key !== field.key ||
      !isNumber(state) ||
      Math.floor(state) !== Math.floor(field.state)
    )
      return false;
  } else if (!lenient || field.state >= BINDING_REQUIRED_FROM) {
    refuse(
      'bad-signature',
      'Unverified data. The signature does not name this field. Write it again with put.',
    );
  }
  const texts = [typeof message === 'string' ? message : JSON.stringify(message)];
  // Old releases hashed what JavaScript's string conversion made of the message.
  if (lenient || typeof value !== 'object' || value === null) texts.push(converted(bound ? message : value));
  const bytes = isSignature(signature)
    ? signatures.provider.fromBase64(signature)
    : Uint8Array.from(signature.slice(0, 65), (char) => char.charCodeAt(0));
  for (const text of texts) {
    if (await signatures.verifyBytes(await signatures.provider.sha256(text), bytes, owner)) return true;
  }
  return false;
}
