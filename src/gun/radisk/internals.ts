/** Honest names for the parts of Radisk, GUN's disk storage, that the plugin touches on Node. */
import type { Root } from '../internals';
import type { Tree } from './tree';

export type Done = (error?: unknown, ok?: unknown) => void;
export type Parsed = (error: unknown, page?: Page, info?: { file: string; parsed?: number }) => void;

/** One file's contents in memory. `Q` holds the callbacks of writes that Radisk took before the plugin came. */
export interface Page {
  file?: string;
  $?: Tree;
  Q?: Done[];
}

export interface Radisk {
  /** The pages that are in memory, by file. */
  disk: Record<string, Page | undefined>;
  /** The index of files, in which each has the value 1. It exists once `find` has answered. */
  list?: Page;
  /** Finds the file for a name: the last one that does not sort after it. */
  find: (name: string, found: (file: string) => void) => void;
  parse: (file: string, done: Parsed) => void;
  save: (name: string, entry: unknown, done?: Done, ...rest: unknown[]) => void;
  write: { jsonify: (flush: { file: string }, page: Page, done: Done) => void };
}

export interface Disk {
  radisk: Radisk;
  /** `until` is how long a flush waits for more writes. */
  opt: Root['opt'] & { until?: unknown };
  newPage(file: string, tree?: Tree): Page;
}

export const FIRST_FILE = '!';
export const INDEX_FILE = '\x1c';

/** Resolves with the store's error, however the store gives it. */
export function putFile({ opt }: Disk, name: string, text: string): Promise<unknown> {
  return new Promise((done, fail) => {
    Promise.resolve<unknown>(opt.store!.put(name, text, done)).catch(fail);
  }).catch((thrown: unknown) => thrown || 'The store failed.');
}

/** Reads a file. A store that throws has failed to. */
export function getFile({ opt }: Disk, name: string, done: (error: unknown, text?: string) => void): void {
  let answered = false;
  try {
    opt.store!.get(name, (error, data) => {
      answered = true;
      done(error, data?.toString());
    });
  } catch (thrown) {
    if (answered) throw thrown;
    done(thrown);
  }
}

/** The Radisk of an instance that has one, if it is the one known here. Its module is loaded by then. */
export function diskOf({ opt }: Root): Disk | undefined {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- must not load where GUN has no storage
  const { has, Radix } = require('gun/lib/radisk') as {
    has?: Record<string, Radisk | undefined>;
    Radix: () => Page;
  };
  const folder = String(opt.file);
  const radisk = has?.[folder];
  const parts = [radisk?.save, radisk?.find, radisk?.parse, radisk?.write?.jsonify, Radix];
  if (!radisk || parts.some((part) => typeof part !== 'function')) return undefined;
  return {
    radisk,
    opt,
    newPage: (file, tree = {}) => Object.assign(Radix(), { file, $: tree }),
  };
}
