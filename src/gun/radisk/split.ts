/** Cuts a full page into parts, all at once. Radisk would halve it again and again, rebuilding it each time. */
import { isRecord } from '../../support/json';
import { storedName, type Disk, type Page } from './internals';
import { entriesOf, nodeFor } from './tree';

/** New files start this full, which leaves them room to grow. */
const FILL = 0.6;
/** File systems take 255 bytes, and GUN adds to a name for its temporary file. */
const MAX_FILE_NAME = 200;

/**
 * The name for a file that starts between two entries. Writers choose the entries' names, and a file that the
 * disk will not take would lose everyone's data in it.
 */
function fileBetween(previous: string, next: string): string | undefined {
  let file = '';
  let length = 0;
  for (const char of next) {
    if (/[\p{Cs}%]/u.test(char) || (length += storedName(char).length) > MAX_FILE_NAME) break;
    file += char;
  }
  return file > previous && !/^\.\.?$/.test(file) ? file : undefined;
}

/** The first part keeps the page's file. It is the only one if no cut has a usable name. */
export function split(disk: Disk, file: string, page: Page): Page[] {
  const entries = entriesOf(page.$ ?? {}).map(([name, entry]) => {
    const value = isRecord(entry) ? entry[':'] : entry;
    return { name, entry, length: name.length + (typeof value === 'string' ? value.length : 0) };
  });
  const share = Math.min(
    FILL * Number(disk.opt.chunk),
    entries.reduce((sum, { length }) => sum + length, 0) / 2,
  );
  // A file that stock Radisk wrote can hold entries that belong in another, whose place a part must not take.
  const isOwn = (name: string): boolean => {
    let holder: string | undefined;
    disk.radisk.find(name, (found) => (holder = found));
    return holder === file && name > file;
  };

  const parts = [disk.newPage(file)];
  let filled = 0;
  entries.forEach(({ name, entry, length }, at) => {
    const cut = at && filled + length / 2 > share && fileBetween(entries[at - 1]!.name, name);
    if (cut && isOwn(cut)) {
      parts.push(disk.newPage(cut));
      filled = 0;
    }
    nodeFor(parts.at(-1)!.$!, name)[''] = entry;
    filled += length;
  });
  return parts;
}
