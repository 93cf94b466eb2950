/** Questions about the fields that a host holds. */
import type { Field } from '../pipeline/field';
import type { Held, Holdings, Place } from './host';

/** Whether a field is dated later than what is held in its place. */
export function isNewer(held: Held, { soul, key, state }: Field): boolean {
  return state > (held.stateOf(soul, key) ?? -Infinity);
}

export function fieldsOf(holdings: Holdings, { soul, key }: Place): Field[] {
  const keys = key === undefined ? holdings.keysOf(soul) : [key];
  return keys.flatMap((each) => holdings.fieldAt(soul, each) ?? []);
}
