/** Spans and pages, for any store that can list names in order from a starting point. */
import { MIB } from '../../support/limits';
import type { Awaitable } from '../../support/async';
import type { FieldSpan, PageSize, Span, Store, StoredEntry } from './store';
import { bytesOf } from './usage';

/** Lists names and their values from `start`, which is included, or else from the very end. */
export type Listing<T> = (start: string | undefined, reverse: boolean) => Iterable<readonly [string, T]>;

/** The first text that sorts after everything with this prefix, if there is one. */
function pastPrefix(prefix: string): string | undefined {
  let last = prefix.length - 1;
  while (prefix[last] === '\uffff') last--;
  return last < 0 ? undefined : prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1);
}

/** A span as its lowest name and the first name past it, if any is. */
export function endsOf({ prefix = '', from = '', to, after, reverse }: Span): {
  lowest: string;
  past?: string;
} {
  const next = (name: string | undefined): string | undefined =>
    name === undefined ? undefined : `${name}\0`;
  // Sorting puts `undefined` last.
  const [past] = [pastPrefix(prefix), next(to), reverse ? after : undefined].sort();
  return { lowest: [prefix, from, (reverse ? undefined : next(after)) ?? ''].sort().at(-1)!, past };
}

export function* within<T>(span: Span, list: Listing<T>): Generator<readonly [string, T], void> {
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

/** A node's fields in a span, from the listings of its erasures, if it has any, and of its other fields. */
export function fieldsWithin<T>(
  span: FieldSpan,
  others: Listing<T>,
  erasures: Listing<T> | undefined,
): Iterable<readonly [string, T]> {
  if (!erasures || span.withoutErasures) return within(span, others);
  return merged(within(span, others), within(span, erasures), span.reverse ?? false);
}

/** No name is in both. */
function* merged<T>(
  some: Iterable<readonly [string, T]>,
  more: Generator<readonly [string, T], void>,
  reverse: boolean,
): Generator<readonly [string, T]> {
  try {
    let next = more.next().value;
    for (const item of some) {
      for (; next && (reverse ? next[0] > item[0] : next[0] < item[0]); next = more.next().value) yield next;
      yield item;
    }
    for (; next; next = more.next().value) yield next;
  } finally {
    more.return();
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

const SNAPSHOT_PAGE: PageSize = { count: 1000, bytes: MIB };

/** Every entry, by soul and then key. */
export async function* everyEntry(
  soulsIn: (span: Span, count: number) => Awaitable<string[]>,
  fieldsOf: (soul: string, keys: Span, size: PageSize) => Awaitable<StoredEntry[]>,
): AsyncIterable<StoredEntry> {
  let souls: string[] = [];
  while ((souls = await soulsIn({ after: souls.at(-1) }, SNAPSHOT_PAGE.count)).length) {
    for (const soul of souls) {
      let page: StoredEntry[] = [];
      while ((page = await fieldsOf(soul, { after: page.at(-1)?.key }, SNAPSHOT_PAGE)).length) yield* page;
    }
  }
}
