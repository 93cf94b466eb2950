/** Finds and reads the files of a Radisk folder. Its index is never used: a crash can leave files out of it. */
import { constants } from 'node:buffer';
import { open, readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { quote, refuse } from '../../support/errors';
import type { Found } from './found';
import { FIRST_FILE, foundIn, INDEX_FILE, OLD_MARK, parseRadisk } from './radisk-file';

/** What stock GUN writes before it renames. A file is named after its first field, whose key may end like this too. */
const TEMPORARY = /-.{1,3}\.tmp$/;
const HEAD_BYTES = 64 * 1024;

/** A file that cannot be read now may be whole, so going on without it would lose its data for good. */
export function unreadable({ path = '', code }: NodeJS.ErrnoException): never {
  refuse('unavailable', `${quote(path)} cannot be read (${code}). Make it readable, or move it away.`);
}

export async function isRadiskFile(folder: string, file: string): Promise<boolean> {
  if (TEMPORARY.test(file)) return false;
  if (file === FIRST_FILE || /%(25)?1B/.test(file)) return true;
  const handle = await open(join(folder, file)).catch(unreadable);
  const { buffer } = await handle.read(Buffer.alloc(HEAD_BYTES)).finally(() => handle.close());
  const head = buffer.toString('latin1');
  return head.startsWith(OLD_MARK) || (head.startsWith('{"') && head.includes('\\u001b'));
}

/** Every file that may hold data, in order, or none if nothing in the folder is Radisk's. */
export async function radiskFiles(folder: string): Promise<string[]> {
  const listing = await readdir(folder, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) =>
    error.code === 'ENOENT' ? [] : unreadable(error),
  );
  const files: string[] = [];
  for (const item of listing) {
    // Radisk encodes `#`, so such a name is the relay's own.
    if (item.name.startsWith('#') || item.name === INDEX_FILE) continue;
    const target = item.isSymbolicLink() ? await stat(join(folder, item.name)).catch(unreadable) : item;
    if (target.isFile()) files.push(item.name);
  }
  for (const file of files.sort()) if (await isRadiskFile(folder, file)) return files;
  return [];
}

/** A file's name in the folder. */
export function storedName(name: string): string {
  return encodeURIComponent(name).replaceAll('*', '%2A');
}

export async function readRadiskFile(
  folder: string,
  file: string,
): Promise<{ found: Found[]; isDamaged: boolean }> {
  const path = join(folder, file);
  const fits = (await stat(path).catch(unreadable)).size <= constants.MAX_STRING_LENGTH;
  const { entries, isWhole } = parseRadisk(fits ? await readFile(path, 'utf8').catch(unreadable) : '');
  const namesIt = ([name]: [string, unknown]): boolean =>
    storedName(name.replace(/\p{Cs}/gu, '')).startsWith(file);
  if (TEMPORARY.test(file) && !entries.some(namesIt)) return { found: [], isDamaged: false };
  return { found: entries.map(foundIn), isDamaged: !isWhole };
}
