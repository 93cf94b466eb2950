/** Honest names for the parts of Radisk, GUN's disk storage, that the plugin touches on Node. */
import type { Root } from '../internals';
import type { Tree } from './tree';

export type Done = (error?: unknown, ok?: unknown) => void;
export type Parsed = (error: unknown, page?: Page, info?: { file: string; parsed?: number }) => void;

/** One file's contents in memory. `Q` holds the callbacks of the writes that its next flush will store. */
export interface Page {
  file?: string;
  $?: Tree;
  Q?: Done[];
}

export interface Radisk {
  /** The pages that are in memory, by file. */
  disk: Record<string, Page | undefined>;
  /** The index of files, in which each has the value 1. It exists once `find` has answered. */
  list: Page & ((file: string, value?: number) => unknown);
  /** Finds the file for a name: the last one that does not sort after it. */
  find: (name: string, found: (file: string) => void) => void;
  parse: (file: string, done: Parsed) => void;
  save: (name: string, entry: unknown, done?: Done, ...rest: unknown[]) => void;
  write: { jsonify: (flush: { file: string }, page: Page, done: Done) => void };
}

export interface Disk {
  radisk: Radisk;
  opt: Root['opt'];
  newPage(file: string, tree?: Tree): Page;
  /** Lets another instance open the same folder afresh. */
  forget(): void;
}

export const FIRST_FILE = '!';
export const INDEX_FILE = '\x1c';

/** A file's name in the store. */
export function storedName(file: string): string {
  return encodeURIComponent(file).replaceAll('*', '%2A');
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
    forget: () => void delete has[folder],
  };
}
