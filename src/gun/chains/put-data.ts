/** The nested objects that `put` takes. */
import { pointerOf } from '../../pipeline/field';
import type { Chain } from '../internals';

export type Data = Record<string, unknown>;

/** Whether GUN would make a node of a value, and choose its soul. */
export const isPlain = (value: unknown): value is Data =>
  Object.prototype.toString.call(value) === '[object Object]' &&
  !pointerOf(value) &&
  !('_' in (value as object));

export const isChain = (value: unknown): value is Chain =>
  Boolean(value) && (value as Partial<Chain>)._?.$ === value;

/** GUN would silently drop an empty key, and its siblings with it. */
export function hasEmptyKey(data: unknown): boolean {
  const nodes = new Set([data]);
  for (const node of nodes) {
    if (!isPlain(node)) continue;
    if ('' in node) return true;
    for (const inner of Object.values(node)) if (typeof inner === 'object') nodes.add(inner);
  }
  return false;
}

/** One object of a copy, and where it hangs. The outermost has no parent. */
export interface NodeCopy {
  node: Data;
  parent?: NodeCopy;
  key: string;
}

/** A put's data as the caller gave it, kept while its souls are looked up. Parents come before their children. */
export interface Copy {
  value: unknown;
  nodes: NodeCopy[];
}

export function copyOf(data: unknown): Copy {
  const copies = new Map<unknown, NodeCopy>();
  const copy = (original: unknown, key: string, parent?: NodeCopy): unknown => {
    if (!isPlain(original) || copies.has(original)) return copies.get(original)?.node ?? original;
    const made = { node: {}, parent, key };
    copies.set(original, made);
    const entries = Object.entries(original).map(([name, inner]) => [name, copy(inner, name, made)]);
    return Object.defineProperties(made.node, Object.getOwnPropertyDescriptors(Object.fromEntries(entries)));
  };
  return { value: copy(data, ''), nodes: [...copies.values()] };
}

/** Works out something for each node of a copy from its parent's, starting with `first` for the outermost. */
export function descend<T>(
  { nodes }: Copy,
  first: T,
  next: (above: T, key: string, index: number) => T,
): T[] {
  const results = new Map<NodeCopy, T>();
  nodes.forEach((at, index) =>
    results.set(at, at.parent ? next(results.get(at.parent)!, at.key, index) : first),
  );
  return [...results.values()];
}

/** The copy's value with each node given its soul, so that GUN looks up none. */
export function named({ value, nodes }: Copy, souls: string[]): unknown {
  nodes.forEach(({ node }, index) => (node._ = { '#': souls[index] }));
  return value;
}

/** Wraps a value in one object for each key. `souls` names those objects, outermost first. */
export function nest(keys: string[], value: unknown, souls: string[]): unknown {
  return keys.reduceRight((inner, key, depth) => ({ _: { '#': souls[depth] }, [key]: inner }), value);
}
