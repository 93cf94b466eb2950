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

/** A tree of the entries that have a value. */
export function treeOf(entries: Iterable<[string, unknown]>): Tree {
  const tree: Tree = {};
  for (const [name, value] of entries) if (value !== undefined) nodeFor(tree, name)[''] = value;
  return tree;
}
