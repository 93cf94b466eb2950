/** Radisk's files on disk, in the layout that stock GUN reads. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RadiskStore } from '../gun/node-peer';

/** Radisk encodes `#` in names, so none of its files can have this one. */
const UNFINISHED = '#unfinished';

/**
 * Synchronous on purpose. When Radisk splits a file it starts three writes at once, and a crash that lets the
 * shortened file land before the new one loses data that was acknowledged long ago. Here each lands in turn.
 */
export function fileStore(folder: string): RadiskStore {
  mkdirSync(folder, { recursive: true });
  return {
    get(file, done) {
      let text: string | undefined;
      try {
        text = readFileSync(join(folder, file), 'utf8');
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') return done(error);
      }
      done(undefined, text);
    },
    put(file, text, done) {
      try {
        writeFileSync(join(folder, UNFINISHED), text);
        renameSync(join(folder, UNFINISHED), join(folder, file));
      } catch (error) {
        return done(`The relay could not write to its disk (${(error as NodeJS.ErrnoException).code}).`);
      }
      done(undefined, 1);
    },
  };
}
