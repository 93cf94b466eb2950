/** What a rule's `fields` and `frozen` make of a value. */
import type { Link } from '../../certificate/types';
import type { Bytes } from '../../crypto/provider';
import { hex, type Signatures } from '../../crypto/signatures';
import type { Rule } from '../../policy/compile';
import { codePoints, limitBroken, type Fields } from '../../policy/fields';
import { ownerOf, type Location } from '../../policy/location';
import { isTopOf } from '../../policy/match';
import { segmentsOf } from '../../policy/path-pattern';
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

/** Refusals reach logs, so a text that is long enough to be a private key is only measured. */
const MAX_QUOTED = 40;

function describe(value: unknown): string {
  const soul = pointerOf(value);
  if (soul) return `a pointer to ${quote(soul)}`;
  if (typeof value !== 'string') return String(value);
  const size = `a string of length ${codePoints(value)}`;
  return value.length > MAX_QUOTED ? size : `${quote(value)}, ${size}`;
}

function attemptAt({ full }: Location, content: Content | undefined): string {
  return `The write at ${quote(full)}${content ? ` was ${describe(content.value)}` : ' does not fit'}`;
}

/** A soul such as `x~alice/a` has the locations of `~alice/a`, and would give an item any number of nodes. */
function isAtPlainSoul({ path }: Location, { place: { soul } }: Content): boolean {
  return soul === `~${ownerOf(soul)}${path && `/${path}`}`;
}

/** `fields` in a `path` rule is closed. `depth` counts the segments below the item's place. */
function closedLimit(fields: Fields, depth: number, at: Location, content?: Content): string | undefined {
  if (content && !isAtPlainSoul(at, content)) return "no value in a node outside the owner's plain path";
  if (depth === 0) {
    const isTaken = !content || content.value === null || isNaturalPointer(content.place, content.value);
    return isTaken ? undefined : 'only null or the pointer to its own node. Put an object with its "fields"';
  }
  if (depth > 1) return 'no value, as nothing lies below an item\'s "fields". Keep the item flat';
  const field = fields.get(at.key);
  if (!field) return `no value, as "fields" names only ${quote([...fields.keys()].join(', '))}`;
  return content && limitBroken(field, content.value);
}

function openLimit(rule: Rule, at: Location, holder: string, content: Content): string | undefined {
  const { fields, frozen } = rule;
  const { place, value, isHashed } = content;
  if (frozen && !isHashed)
    return 'only a value whose SHA-256 it contains (frozen). Add a string or a number with set';
  if (!fields || (isNaturalPointer(place, value) && isTopOf(rule, at.full, holder))) return undefined;
  const field = fields.get(at.key) ?? fields.get('*');
  if (field) return limitBroken(field, value);
  return value === null || isStructure(content) ? undefined : 'no value, as "fields" does not name it';
}

/** Why a rule that covers a location does not take this value there. Without a value: why it takes none. */
export function objectionOf(rule: Rule, at: Location, holder: string, content?: Content): string | undefined {
  const { places, fields } = rule;
  const limit =
    places && fields
      ? closedLimit(fields, segmentsOf(at).length - places.length, at, content)
      : content && openLimit(rule, at, holder, content);
  return limit && `${attemptAt(at, content)}. The key ${quote(at.key)} takes ${limit}`;
}
