/**
 * Radisk's file format: a tree of objects whose keys are fragments of names, with each value under the key `''`.
 * Radisk's own code tries every prefix of a name in turn, which is slow for names that start with a public key.
 */

import { isRecord } from '../../support/json';

export interface Tree {
  [fragment: string]: unknown;
}

/** Where Radisk caches a node's sorted keys. */
const SORTED = '\x18';

export function sharedLength(fragment: string, name: string, from = 0): number {
  let length = 0;
  while (length < fragment.length && fragment.charCodeAt(length) === name.charCodeAt(from + length)) length++;
  return length;
}

/** At most one of a node's fragments starts with a given character. In a crowded node, it is often that alone. */
function fragmentFrom(node: Tree, first: string): string | undefined {
  if (isRecord(node[first])) return first;
  for (const key in node) if (key[0] === first && key !== SORTED) return key;
  return undefined;
}

/** Radisk's walks pass over a fragment that spells `undefined`, so that one goes in as two. */
function attach(node: Tree, fragment: string, child: unknown): void {
  if (fragment === 'undefined') node.u = { ndefined: child };
  else node[fragment] = child;
}

/** The node for a name, made if need be. */
export function nodeFor(tree: Tree, name: string): Tree {
  let node = tree;
  for (let at = 0; at < name.length;) {
    const fragment = fragmentFrom(node, name[at]!);
    const shared = fragment === undefined ? name.length - at : sharedLength(fragment, name, at);
    if (shared === fragment?.length) {
      if (!isRecord(node[fragment])) node[fragment] = {};
      node = node[fragment] as Tree;
    } else {
      const child: Tree = {};
      if (fragment !== undefined) {
        attach(child, fragment.slice(shared), node[fragment]);
        delete node[fragment];
      }
      if (SORTED in node) delete node[SORTED];
      attach(node, name.slice(at, at + shared), child);
      node = child;
    }
    at += shared;
  }
  return node;
}

/** Every name and value, in order. Like Radisk, it passes over the stray scalars in a damaged file. */
export function entriesOf(tree: Tree, prefix = '', entries: [string, unknown][] = []): [string, unknown][] {
  for (const key of Object.keys(tree).sort()) {
    const inner = tree[key];
    if (key === '') entries.push([prefix, inner]);
    else if (isRecord(inner)) entriesOf(inner, prefix + key, entries);
  }
  return entries;
}

/** The names from `start` up to `end`, which is not among them. */
export interface Range {
  start: string;
  end: string;
}

export function exactly(name: string): Range {
  return { start: name, end: `${name}\0` };
}

export function startingWith(start: string): Range {
  return { start, end: start.slice(0, -1) + String.fromCharCode(start.charCodeAt(start.length - 1) + 1) };
}

/** Deletes some of a range's entries, and each fragment there that leads to none. Returns whether the tree has changed. */
export function prune(
  tree: Tree,
  range: Range,
  goes: (name: string, value: unknown) => boolean,
  prefix = '',
): boolean {
  let hasChanged = false;
  for (const key in tree) {
    const [name, inner] = [prefix + key, tree[key]];
    if (name >= range.end || (name < range.start && !(key && range.start.startsWith(name)))) continue;
    if (key && !isRecord(inner)) continue;
    if (key && prune(inner as Tree, range, goes, name)) hasChanged = true;
    if (key ? Object.keys(inner as Tree).some((each) => each !== SORTED) : !goes(name, inner)) continue;
    delete tree[key];
    delete tree[SORTED];
    hasChanged = true;
  }
  return hasChanged;
}

/** A tree of the entries that have a value. */
export function treeOf(entries: Iterable<[string, unknown]>): Tree {
  const tree: Tree = {};
  for (const [name, value] of entries) if (value !== undefined) nodeFor(tree, name)[''] = value;
  return tree;
}
