/** Replaces three steps of Radisk on Node: parsing a file, adding a write, and flushing. Its format and queries stay. */
import type { Root } from '../internals';
import { FileIndex } from './file-index';
import { Flusher } from './flush';
import { diskOf } from './internals';
import { replaceParse } from './parse';
import { replaceSave } from './save';

/** Instances that name one folder share one Radisk, which also may meet two copies of this code. */
const FLUSHER = Symbol.for('gun-certify.flusher');

/** Leaves a Radisk that it does not recognise as it is, because no check depends on this. */
export function strengthenRadisk(root: Root): Flusher | undefined {
  const disk = diskOf(root);
  if (!disk) return undefined;
  const marked: object & { [FLUSHER]?: Flusher } = disk.radisk;
  if (!marked[FLUSHER]) {
    const index = new FileIndex(disk);
    replaceParse(disk, index);
    marked[FLUSHER] = new Flusher(disk, index);
    replaceSave(disk, marked[FLUSHER]);
  }
  return marked[FLUSHER];
}
