/** The unit that the pipeline judges: one dated value at one key of one node. */
import { isItemId, naturalSoul } from '../policy/location';
import { isNumber, isRecord } from '../support/json';

/** What GUN can store: a scalar, or a pointer to a soul. */
export type Value = null | boolean | number | string | { '#': string };

/** A field as GUN stores and sends it. In a user's graph, `value` is the signed envelope. */
export interface Field {
  soul: string;
  key: string;
  /** The writer's date, in milliseconds since 1970. */
  state: number;
  value: Value;
}

/** The date of a way pointer, so early that it loses every conflict. */
export const WAY_POINTER_STATE = 1;

/** The keys of a user's own node that SEA keeps the account in. */
export const ACCOUNT_FIELDS = ['pub', 'epub', 'alias', 'auth'];

/** The soul that a value points to, if it is a pointer. */
export function pointerOf(value: unknown): string | undefined {
  const soul = isRecord(value) && Object.keys(value).length === 1 ? value['#'] : undefined;
  return typeof soul === 'string' && soul ? soul : undefined;
}

export function isValue(value: unknown): value is Value {
  const type = typeof value;
  return (
    type === 'string' ||
    type === 'boolean' ||
    value === null ||
    isNumber(value) ||
    pointerOf(value) !== undefined
  );
}

/** Whether a value is the pointer that a nested put or `set` makes: from a key to the soul that it stands for. */
export function isNaturalPointer({ soul, key }: Pick<Field, 'soul' | 'key'>, value: unknown): boolean {
  // A way pointer under an item's bare id would bring the item back after its removal.
  return pointerOf(value) === naturalSoul(soul, key) && !isItemId(key);
}

/** An account's `pub` is the one field that SEA leaves unsigned: it can only repeat its soul. */
export function isAccountKey({ soul, key }: Field, owner: string): boolean {
  return key === 'pub' && soul === `~${owner}`;
}

/** The text that a write's signature covers, given the value's JSON. */
export function signedText({ soul, key, state }: Field, valueJson: string): string {
  return `{"#":${JSON.stringify(soul)},".":${JSON.stringify(key)},":":${valueJson},">":${state}}`;
}

/** The text that an erasure's mark covers. */
export function markedText(field: Field): string {
  return `certify-erase:${signedText(field, 'null')}`;
}
