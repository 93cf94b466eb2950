/** Spans and pages, for any store that can list names in order from a starting point. */
import { MIB } from '../../support/limits';
import type { PageSize, Span, Store, StoredEntry } from './store';
import { bytesOf } from './usage';

/** Lists names and their values from `start`, which is included, or else from the very end. */
export type Listing<T> = (start: string | undefined, reverse: boolean) => Iterable<readonly [string, T]>;

/** The first text that sorts after everything with this prefix, if there is one. */
function pastPrefix(prefix: string): string | undefined {
  let last = prefix.length - 1;
  while (prefix[last] === '\uffff') last--;
  return last < 0 ? undefined : prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
}

export function* within<T>(span: Span, list: Listing<T>): Generator<readonly [string, T]> {
  const { prefix = '', from = '', to, after, reverse = false } = span;
  const past = pastPrefix(prefix);
  const lowest = from > prefix ? from : prefix;
  const starts = (reverse ? [to, past, after] : [lowest, after]).filter((name) => name !== undefined).sort();
  for (const item of list(starts.at(reverse ? 0 : -1), reverse)) {
    const [name] = item;
    const isAbove = (to !== undefined && name > to) || (past !== undefined && name >= past);
    if (reverse ? name < lowest : isAbove) return;
    if (!isAbove && name !== after) yield item;
  }
}

export function firstNames(items: Iterable<readonly [string, unknown]>, count: number): string[] {
  const names: string[] = [];
  if (count > 0) for (const [name] of items) if (names.push(name) >= count) break;
  return names;
}

export function pageOf<T>(items: Iterable<T>, size: PageSize, read: (item: T) => StoredEntry): StoredEntry[] {
  const page: StoredEntry[] = [];
  if (size.count <= 0) return page;
  let bytes = 0;
  for (const item of items) {
    const entry = read(item);
    bytes += bytesOf(entry);
    if (page.push(entry) >= size.count || bytes >= size.bytes) break;
  }
  return page;
}

const WHOLE_NODE_PAGE: PageSize = { count: 1000, bytes: 8 * MIB };

/** Every field of a node that is known to be small. */
export async function allFields(store: Store, soul: string): Promise<StoredEntry[]> {
  const all: StoredEntry[] = [];
  for (let page; (page = await store.fields(soul, { after: all.at(-1)?.key }, WHOLE_NODE_PAGE)).length;)
    all.push(...page);
  return all;
}
