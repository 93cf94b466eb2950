/** Radisk's files on disk, in the layout that stock GUN reads. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Store } from '../gun/internals';

/** Radisk encodes `#` in names, so none of its files can have this one. */
const UNFINISHED = '#unfinished';

/** Synchronous, because the files are small: a trip through the thread pool would take longer than the write. */
export function fileStore(folder: string): Store {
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
