/** Sends a field that has been brought back to those who subscribe to it, as GUN does a new one. */
import { toGraph } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { newContext, type Mesh, type Root } from '../internals';
import type { Merger } from '../puts/merger';

export function sendRestored(root: Root, mesh: Mesh, merger: Merger, field: Field): void {
  if (!root.axe?.up) return void mesh.say({ '#': newId(), put: toGraph([field]) });
  const { soul, key, state, value } = field;
  // AXE hears of new fields among the storage adapters. Radisk passes over one that is marked as its own.
  merger.toStorage({
    '#': newId(),
    put: { '#': soul, '.': key, ':': value, '>': state },
    _: newContext({ rad: {} }),
  });
}
