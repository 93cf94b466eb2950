/** Questions about the fields that a host holds. */
import { isErasure } from '../pipeline/envelope';
import type { Field } from '../pipeline/field';
import type { Held, Holdings, Place } from './host';

/** Whether a field is dated later than what is held in its place, or is the first erasure there. */
export function isNewer(held: Held, field: Field): boolean {
  const { soul, key, state } = field;
  if (isErasure(field) && !isErasure(held.fieldAt(soul, key) ?? { soul, value: null })) return true;
  return state > (held.stateOf(soul, key) ?? -Infinity);
}

export function fieldsOf(holdings: Holdings, { soul, key }: Place): Field[] {
  const keys = key === undefined ? holdings.keysOf(soul) : [key];
  return keys.flatMap((each) => holdings.fieldAt(soul, each) ?? []);
}
