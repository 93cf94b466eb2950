/** Whose graph a soul belongs to, and where in it a field lies. */

/** A field's place below its owner: soul `~alice/a/b` and key `c` give path `a/b` and `a/b/c` in full. */
export interface Location {
  path: string;
  key: string;
  full: string;
}

/** The subtree that holds an owner's revocations, blocks and protections. */
export const RECORDS = 'certificates';

/** As in SEA: the two words after the first `~`, anywhere in the soul. */
const OWNER = /^[^~]*~([\w-]*)[^\w~-]([\w-]*)/;

/** The key that SEA would assign a soul to. It need not be a valid key. */
export function ownerOf(soul: string): string | undefined {
  const found = soul.startsWith('~@') ? null : OWNER.exec(soul);
  return found ? `${found[1]}.${found[2]}` : undefined;
}

/** As in SEA: everything after the soul's first slash. */
export function pathOf(soul: string): string {
  const slash = soul.indexOf('/');
  return slash < 0 ? '' : soul.slice(slash + 1);
}

export function locate(soul: string, key: string): Location {
  const path = pathOf(soul);
  return { path, key, full: path ? `${path}/${key}` : key };
}

/** The location that a text such as `a/b/c` names. */
export function locationAt(full: string): Location {
  const slash = full.lastIndexOf('/');
  return { path: full.slice(0, Math.max(slash, 0)), key: full.slice(slash + 1), full };
}

/** Whether `location` is `path` or lies below it. */
export function isWithin(location: string, path: string): boolean {
  return location.startsWith(path) && (location.length === path.length || location[path.length] === '/');
}

/** Whether a text can name a place in a graph. */
export function isPath(value: unknown): value is string {
  return typeof value === 'string' && value !== '' && !value.startsWith('/') && !value.endsWith('/');
}
