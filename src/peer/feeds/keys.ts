/** The order of a list's keys, and which item a changed field belongs to. */
import { isItemId } from '../../policy/location';
import type { KeySpan } from './types';

/** Whether `key` comes after `other`, in the direction of reading. */
export function isBeyond(key: string, other: string, { reverse }: KeySpan): boolean {
  return reverse ? key < other : key > other;
}

export function isInSpan(key: string, span: KeySpan): boolean {
  const { from = key, to = key, after } = span;
  return key >= from && key <= to && (after === undefined || isBeyond(key, after, span));
}

export function sortKeys(keys: string[], span: KeySpan): string[] {
  return keys.sort((a, b) => (isBeyond(a, b, span) ? 1 : -1));
}

export function parentOf(soul: string): string {
  return soul.slice(0, Math.max(0, soul.lastIndexOf('/')));
}

/** The key that stands for a node in its parent. */
export function ownKeyOf(soul: string): string {
  const name = soul.slice(soul.lastIndexOf('/') + 1);
  return isItemId(name) ? soul : name;
}

/** Most items lie directly below their list, and need no entry here. */
export class ItemIndex {
  /** The keys that point to each node which lies elsewhere. */
  readonly linked = new Map<string, Set<string>>();

  constructor(private readonly list: string) {}

  /** Notes where a key points. Returns whether that took a new entry. */
  link(key: string, soul: string): boolean {
    if (this.#ownKeyOf(soul) === key) return false;
    const keys = this.linked.get(soul) ?? new Set();
    const isNew = !keys.has(key);
    this.linked.set(soul, keys.add(key));
    return isNew;
  }

  /** The keys of the items that a field may be a part of. */
  keysOf({ soul, key }: { soul: string; key: string }): string[] {
    const ownKey = soul === this.list ? key : this.#ownKeyOf(soul);
    return [...(ownKey === undefined ? [] : [ownKey]), ...(this.linked.get(soul) ?? [])];
  }

  #ownKeyOf(soul: string): string | undefined {
    return parentOf(soul) === this.list ? ownKeyOf(soul) : undefined;
  }
}
