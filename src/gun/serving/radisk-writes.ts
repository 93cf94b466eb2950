/**
 * Replaces the two steps where Radisk spends most of a write: adding a name to a file's tree, and splitting a
 * full file. Its format, timers and reads stay as they are.
 */
import type { Root } from '../internals';
import { entriesOf, nodeFor, type Tree } from './radix-tree';

type Done = (error?: unknown, ok?: unknown) => void;

/** One file's contents in memory. `Q` holds the callbacks of the writes that its next flush will store. */
interface Page {
  $?: Tree;
  Q?: Done[];
}

interface Flush {
  file: string;
  split: () => unknown;
}

interface Radisk {
  disk: Record<string, Page | undefined>;
  /** The index of files. It finds a name, or any name that starts with it. */
  list: (file: string) => unknown;
  find: (name: string, found: (file: string) => void) => void;
  parse: (file: string, done: (error: unknown, page?: Page) => void) => void;
  save: (name: string, entry: unknown, done?: Done, ...rest: unknown[]) => void;
  write: ((file: string, page: Page, done: Done) => void) & {
    jsonify: (flush: Flush, page: Page, done: Done, ...rest: unknown[]) => void;
  };
}

interface RadiskModule {
  has?: Record<string, Radisk | undefined>;
  Radix: () => Page;
}

/** New files start this full, which leaves them room to grow. */
const FILL = 0.6;
/** File systems take 255 bytes, and GUN adds to a name for its temporary file. */
const MAX_FILE_NAME = 200;
const FIRST_FILE = '!';
const tuned = new WeakSet<Radisk>();

/** The Radisk of an instance that has one. Its module is loaded by then. */
export function radiskOf({ opt }: Root): { radisk?: Radisk; newPage: () => Page; forget: () => void } {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- must not load where GUN has no storage
  const { has, Radix } = require('gun/lib/radisk') as RadiskModule;
  const folder = String(opt.file);
  return { radisk: has?.[folder], newPage: Radix, forget: () => delete has?.[folder] };
}

/** A write finds its file again after any wait, because the file may have been split meanwhile. */
function speedUpSave(radisk: Radisk, newPage: () => Page, { opt }: Root): void {
  const { save } = radisk;
  const waitingFor = new Map<string, Parameters<Radisk['save']>[]>();

  function load(file: string, write: Parameters<Radisk['save']>): void {
    const waiting = waitingFor.get(file);
    if (waiting) return void waiting.push(write);
    waitingFor.set(file, [write]);
    radisk.parse(file, (error, read) => {
      const page = read ?? (!error && file === FIRST_FILE ? Object.assign(newPage(), { file }) : undefined);
      const writes = waitingFor.get(file) ?? [];
      waitingFor.delete(file);
      if (page) radisk.disk[file] ??= page;
      // A file that is lost or unreadable is Radisk's to deal with.
      for (const each of writes) (page ? radisk.save : save)(...each);
    });
  }

  radisk.save = (...write) => {
    const [name, entry, done, tag] = write;
    if (!done || tag) return save(...write);
    let file: string | undefined;
    let isWaiting = false;
    radisk.find(name, (found) => (isWaiting ? radisk.save(...write) : (file = found)));
    isWaiting = true;
    if (!file) return;
    const page = radisk.disk[file];
    if (!page) return load(file, write);
    // The first write to a page starts its timer.
    if (!page.Q) return save(...write);
    const node = nodeFor((page.$ ??= {}), name);
    const kept = opt.compare ? opt.compare(node[''], entry, name, file) : entry;
    if (kept === undefined) return done(undefined, -1);
    node[''] = kept;
    page.Q.push(done);
  };
}

/**
 * The name for a file that starts between two entries. Writers choose the entries' names, and a file that the
 * disk will not take loses everyone's data in it.
 */
function fileBetween(previous: string, next: string): string | undefined {
  let file = '';
  let length = 0;
  for (const char of next) {
    if (
      /[\p{Cs}%]/u.test(char) ||
      (length += char === '*' ? 3 : encodeURIComponent(char).length) > MAX_FILE_NAME
    )
      break;
    file += char;
  }
  return file > previous && !/^\.\.?$/.test(file) ? file : undefined;
}

function partition(
  tree: Tree,
  firstFile: string,
  size: number,
  { list }: Radisk,
): { file: string; tree: Tree }[] {
  const entries = entriesOf(tree).map(([name, entry]) => {
    const value = (entry as { ':'?: unknown })[':'];
    return { name, entry, length: name.length + (typeof value === 'string' ? value.length : 0) };
  });
  const share = Math.min(FILL * size, entries.reduce((sum, { length }) => sum + length, 0) / 2);
  const parts = [{ file: firstFile, tree: {} }];
  let filled = 0;
  entries.forEach(({ name, entry, length }, at) => {
    const file = at && filled + length / 2 > share && fileBetween(entries[at - 1]!.name, name);
    const previous = parts.at(-1)!.file;
    // Radisk leaves a file out of its index if the name is the start of one that is there, and later parts get there first.
    if (file && file > previous && !list(file) && (list(previous) === 1 || !file.startsWith(previous))) {
      parts.push({ file, tree: {} });
      filled = 0;
    }
    nodeFor(parts.at(-1)!.tree, name)[''] = entry;
    filled += length;
  });
  return parts;
}

/** Radisk halves a file again and again, rebuilding it each time. This makes all the parts at once. */
function speedUpSplit(radisk: Radisk, newPage: () => Page, { opt }: Root): void {
  const { jsonify } = radisk.write;
  radisk.write.jsonify = (flush, page, done, ...rest) => {
    flush.split = () => {
      const parts = partition(page.$ ?? {}, flush.file, Number(opt.chunk), radisk);
      let left = parts.length;
      if (left === 1) return jsonify(flush, page, done, { force: true });
      let failure: unknown;
      // The old file is shortened last, as Radisk does it.
      for (const { file, tree } of parts.reverse()) {
        radisk.write(file, Object.assign(newPage(), { $: tree }), (error, ok) => {
          failure ||= error;
          if (!--left) done(failure, ok);
        });
      }
    };
    jsonify(flush, page, done, ...rest);
  };
}

/** Leaves a Radisk that it does not recognise as it is, because nothing but speed depends on this. */
export function speedUpRadisk(root: Root): void {
  const { radisk, newPage } = radiskOf(root);
  const parts = [radisk?.save, radisk?.find, radisk?.parse, radisk?.write?.jsonify, newPage];
  if (!radisk || tuned.has(radisk) || parts.some((part) => typeof part !== 'function')) return;
  tuned.add(radisk);
  speedUpSave(radisk, newPage, root);
  speedUpSplit(radisk, newPage, root);
}
