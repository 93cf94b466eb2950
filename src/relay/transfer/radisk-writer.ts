/** Writes fields as a folder for a stock relay. A file holds the names from its own up to the next file's. */
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { keyInList, LIST } from '../../peer/places/erasure-list';
import { SEPARATOR } from '../../peer/wire/graph';
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { PRIVATE_FILE } from '../stores/lmdb/files';
import { bytesOf } from '../stores/usage';
import { FIRST_FILE, INDEX_FILE, parseRadisk, type Named } from './radisk-file';
import { storedName } from './radisk-folder';
import { treeText } from './radisk-tree';

const FILE_BYTES = 512 * 1024;
/** File systems take 255 bytes, and GUN adds to a name for its temporary file. */
const MAX_FILE_NAME = 220;

/** The shortest start of `next` that sorts after `previous` and that any file system takes as a new name. */
function fileBetween(previous: string, next: string, taken: ReadonlySet<string>): string | undefined {
  let file = '';
  let length = 0;
  for (const char of next) {
    // Radisk takes a `%` for the sign of a folder from 2019, and decodes the name.
    if (/[\p{Cs}%]/u.test(char) || (length += storedName(char).length) > MAX_FILE_NAME) break;
    file += char;
    if (file > previous && char !== '.' && !taken.has(file.toLowerCase())) return file;
  }
  return undefined;
}

/** The plugin inside GUN finds a folder's erasures by a list of them. */
async function* withErasureList(fields: AsyncIterable<Field>): AsyncIterable<Field> {
  const keys = new Set<string>();
  for await (const field of fields) {
    if (isErasure(field)) keys.add(keyInList(field.soul));
    yield field;
  }
  for (const key of keys) yield { soul: LIST, key, state: 1, value: true };
}

/** Takes fields by soul and then key, and an empty folder. Resolves with their number. */
export async function writeRadisk(fields: AsyncIterable<Field>, folder: string): Promise<number> {
  const pathOf = (file: string): string => join(folder, storedName(file));
  const save = (path: string, named: Named[]): Promise<void> =>
    writeFile(path, treeText(named), { mode: PRIVATE_FILE });
  const files = [FIRST_FILE];
  const taken = new Set<string>();
  /** Radisk's order puts the soul `a\n` before `a`, so its fields can come after their file is written. */
  const late = new Map<string, Named[]>();
  let [page, bytes, highest, count] = [[] as Named[], 0, FIRST_FILE, 0];

  for await (const field of withErasureList(fields)) {
    const name = field.soul + SEPARATOR + field.key;
    const next = bytes >= FILE_BYTES ? fileBetween(highest, name, taken) : undefined;
    if (next) {
      await save(pathOf(files.at(-1)!), page);
      files.push(next);
      taken.add(next.toLowerCase());
      [page, bytes] = [[], 0];
    }
    const named: Named = [name, { ':': field.value, '>': field.state }];
    const home = files.findLast((file) => file <= name) ?? FIRST_FILE;
    if (home === files.at(-1)) page.push(named);
    else
      late
        .set(home, late.get(home) ?? [])
        .get(home)!
        .push(named);
    if (name > highest) highest = name;
    bytes += bytesOf(field);
    if (field.soul !== LIST) count++;
  }
  await save(pathOf(files.at(-1)!), page);
  for (const [file, entries] of late) {
    const written = parseRadisk(await readFile(pathOf(file), 'utf8')).entries;
    await save(pathOf(file), [...written, ...entries]);
  }
  await save(
    join(folder, INDEX_FILE),
    files.map((file) => [file, 1]),
  );
  return count;
}
