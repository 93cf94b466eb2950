/** A peer's notes, as a node of GUN's graph that no other peer can write to. */
import type { Holdings, Notes } from '../../peer/host';
import { NOTES_SOUL } from '../../peer/wire/graph';
import { textOf } from '../../support/json';
import type { Merger } from '../puts/merger';

export function notesInGraph(memory: Holdings, merger: Merger, now: () => number): Notes {
  return {
    async read(key) {
      if (!memory.fieldAt(NOTES_SOUL, key)) await memory.load({ soul: NOTES_SOUL, key });
      return textOf(memory.fieldAt(NOTES_SOUL, key)?.value);
    },
    write: (key, value) => void merger.merge([{ soul: NOTES_SOUL, key, value, state: now() }], 'elsewhere'),
  };
}
