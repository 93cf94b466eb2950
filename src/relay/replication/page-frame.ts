/** Fits a page into one frame. A relay closes the socket over a frame that is too large, and would ask for it again. */
import { toGraph } from '../../peer/wire/graph';
import { keptIn } from '../../peer/writes/kept';
import type { StoredEntry } from '../stores/store';

/** For the rest of the message. */
const MARGIN = 1024;

/** Escaping can make a text six times as long. */
function bytesOnWire(entry: StoredEntry): number {
  return Buffer.byteLength(JSON.stringify(toGraph([keptIn(entry) ?? entry]))) + 1;
}

export class PageFrame {
  readonly entries: StoredEntry[] = [];
  #used = MARGIN;

  constructor(private readonly room: number) {}

  /**
   * Adds changes in order while there is room, and returns the number of the last that it dealt with. One that no frame
   * could hold is passed over: the other relay would refuse it anyway.
   */
  fill(changes: readonly StoredEntry[], isWanted: (entry: StoredEntry) => boolean): number | undefined {
    let last: number | undefined;
    for (const entry of changes) {
      const bytes = isWanted(entry) ? bytesOnWire(entry) : Infinity;
      if (MARGIN + bytes < this.room) {
        if (this.#used + bytes >= this.room) break;
        this.#used += bytes;
        this.entries.push(entry);
      }
      last = entry.sequence;
    }
    return last;
  }
}
