/** Radisk's files on disk, in the layout that stock GUN reads. */
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RadiskStore } from '../gun/node-peer';

const MAX_FILE_NAME = 255;
/** Radisk encodes `#` in names, so none of its files can have this one. */
const UNFINISHED = '#unfinished';

/**
 * Synchronous on purpose. When Radisk splits a file it starts three writes at once, and a crash that lets the
 * shortened file land before the new one loses data that was acknowledged long ago. Here each lands in turn.
 */
export function fileStore(folder: string): RadiskStore {
  mkdirSync(folder, { recursive: true });
  // Radisk names a file after the first key in it, and writers choose the keys.
  const pathOf = (file: string): string =>
    join(
      folder,
      file.length <= MAX_FILE_NAME && !/^\.\.?$/.test(file)
        ? file
        : `#${createHash('sha256').update(file).digest('hex')}`,
    );

  return {
    get(file, done) {
      let text: string | undefined;
      try {
        text = readFileSync(pathOf(file), 'utf8');
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') return done(error);
      }
      done(undefined, text);
    },
    put(file, text, done) {
      try {
        writeFileSync(join(folder, UNFINISHED), text);
        renameSync(join(folder, UNFINISHED), pathOf(file));
      } catch (error) {
        return done(`The relay could not write to its disk (${(error as NodeJS.ErrnoException).code}).`);
      }
      done(undefined, 1);
    },
  };
}
