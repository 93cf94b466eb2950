/** Cuts a wide put into slices, so that no one statement or commit keeps everyone else waiting. */
import { bytesOf } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { MIB } from '../../support/limits';

/** Some thousands of small fields. */
const SLICE_BYTES = 2 * MIB;

/** There is always one slice, which may be empty. */
export function slicesOf<T extends Field>(fields: readonly T[]): (readonly T[])[] {
  if (bytesOf(fields) <= SLICE_BYTES) return [fields];
  const slices: T[][] = [];
  let bytes = Infinity;
  for (const field of fields) {
    if (bytes >= SLICE_BYTES) {
      slices.push([]);
      bytes = 0;
    }
    slices.at(-1)!.push(field);
    bytes += bytesOf([field]);
  }
  return slices;
}
