/** Whose graph a soul belongs to, and where in it a field lies. */
import { refuse } from '../support/errors';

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

/** Ends the id that `set` gives an object. Only the public keys that a `+` rule wants can follow it. */
export const ITEM_MARK = '~item';

/** Whether a text is the last segment of an item's soul. */
export function isItemId(text: string): boolean {
  return (text.endsWith(ITEM_MARK) || text.includes(`${ITEM_MARK}@`)) && !text.includes('/');
}

/** Whether `soul` is that of an object which `set` added to the node `set`. */
export function isItemSoul(set: string, soul: string): boolean {
  return soul.startsWith(set) && soul[set.length] === '/' && isItemId(soul.slice(set.length + 1));
}

/** The soul that a key of a node stands for: an item's key is its soul, and any other key extends the node's. */
export function naturalSoul(soul: string, key: string): string {
  return isItemSoul(soul, key) ? key : `${soul}/${key}`;
}

/** An item's key counts as its id alone, so that rules and protections treat the pointer and the item as one place. */
export function locate(soul: string, name: string): Location {
  const path = pathOf(soul);
  const key = isItemSoul(soul, name) ? name.slice(soul.length + 1) : name;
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

/** Checks a caller's name for a group. */
export function groupOf(name: unknown): string {
  if (isGroupName(name)) return name;
  refuse('malformed', `Give the group as a path such as "members", outside "${RECORDS}".`);
}

/** Each key on the way to a group costs a watch, so there are at most eight. */
export function isGroupName(name: unknown): name is string {
  if (!isPath(name) || name.length > 256 || name.startsWith('~') || isWithin(name, RECORDS)) return false;
  const keys = name.split('/');
  return keys.length <= 8 && keys.every((key) => key && key !== '*' && key !== '_');
}
