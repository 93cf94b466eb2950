/** Cuts a full page into parts, all at once. Radisk would halve it again and again, rebuilding it each time. */
import type { Listing } from './file-index';
import { plainAfter, plainStart, shortestBetween } from './file-names';
import { FIRST_FILE, INDEX_FILE } from './internals';
import { entriesOf, sharedLength, treeOf, type Tree } from './tree';

/** New files start this full, which leaves them room to grow. */
const FILL = 0.6;
/** The file for names that sort before the first file's. */
const LOWEST_FILE = '\0';
/** The quotes, braces and colons around an entry. */
const PUNCTUATION = 9;

/** Long names differ on a file system that ignores case. The others are for a store that refuses those. */
export type Naming = 'long' | 'short' | 'hashed';

export interface Plan {
  /** The length that a file should stay under. */
  limit: number;
  /** The length past which entries that no plain name can part are cut even so, into files with hashed names. */
  tolerance: number;
  naming: Naming;
  /** A file that stock Radisk wrote can hold entries that belong in another, whose place a part must not take. */
  isOwn: (name: string) => boolean;
}

export interface Part extends Listing {
  tree: Tree;
}

interface Entry {
  name: string;
  value: unknown;
  length: number;
}

interface Run extends Listing {
  entries: Entry[];
}

const lengthOf = (entries: Entry[]): number => entries.reduce((sum, { length }) => sum + length, 0);

function cut(whole: Run, naming: Naming, { limit, isOwn }: Plan): Run[] {
  const share = Math.min(FILL * limit, lengthOf(whole.entries) / 2);
  const fileBetween = (previous: string, next: string): string | undefined => {
    const start = naming === 'long' ? next : shortestBetween(previous, next);
    const file = naming === 'hashed' ? start : plainStart(start);
    return file > previous && file > whole.file && file !== INDEX_FILE && isOwn(file) ? file : undefined;
  };
  const runs: Run[] = [{ ...whole, entries: [] }];
  let filled = 0;
  whole.entries.forEach((entry, at) => {
    const file =
      at && filled + entry.length / 2 > share && fileBetween(whole.entries[at - 1]!.name, entry.name);
    if (file) {
      runs.push({ file, isHashed: naming === 'hashed', entries: [] });
      filled = 0;
    }
    runs.at(-1)!.entries.push(entry);
    filled += entry.length;
  });
  return runs;
}

/** Cuts where no plain name can. A plain file, if only an empty one, follows, to keep all other names in stock's sight. */
function cutHashed(whole: Run, following: Run | undefined, plan: Plan): Run[] {
  const runs = cut(whole, 'hashed', plan);
  const last = runs.at(-1)!;
  if (runs.length < 2 || plan.naming === 'hashed') return runs;
  const end = plainAfter(last.file);
  if (end <= last.file || (following && end >= following.file) || !plan.isOwn(end)) return runs;
  const rest = last.entries.filter(({ name }) => name >= end);
  last.entries.length -= rest.length;
  return [...runs, { file: end, isHashed: false, entries: rest }];
}

/** The first file also takes the names before its own. Reads go from file to next file, so those leave it together. */
function rangesOf(home: Run, { limit, naming, isOwn }: Plan): Run[] {
  const low = home.entries.filter(({ name }) => name && name < FIRST_FILE && isOwn(name));
  if (home.file !== FIRST_FILE || lengthOf(low) <= limit / 2) return [home];
  const leaving = new Set(low);
  return [
    { ...home, entries: home.entries.filter((entry) => !leaving.has(entry)) },
    { file: LOWEST_FILE, isHashed: naming === 'hashed', entries: low },
  ];
}

/** The first part keeps the page's file. */
export function split(home: Listing, tree: Tree, plan: Plan): Part[] {
  const entries = entriesOf(tree).map(([name, value], at, all) => {
    const ownLength = name.length - sharedLength(all[at - 1]?.[0] ?? '', name);
    return { name, value, length: ownLength + JSON.stringify(value).length + PUNCTUATION };
  });
  return rangesOf({ ...home, entries }, plan)
    .flatMap((run) => cut(run, plan.naming, plan))
    .flatMap((run, at, runs) =>
      lengthOf(run.entries) > plan.tolerance ? cutHashed(run, runs[at + 1], plan) : run,
    )
    .map(({ entries: held, ...listing }) => ({
      ...listing,
      tree: treeOf(held.map(({ name, value }) => [name, value])),
    }));
}
