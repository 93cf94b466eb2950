/** Feeds' items in IndexedDB, one record each, so that reading costs what the window does and tabs need no turns. */
import type { FeedStore, KeySpan } from '../../peer/feeds/types';
import { textOf } from '../../support/json';
import type { Root } from '../internals';
import { indexedTable } from '../storage/indexed-table';

/** Newer browsers read a range backwards in one request. */
interface ReadsRecords {
  getAllRecords?(options: {
    query: IDBKeyRange;
    count: number;
    direction: 'prev';
  }): IDBRequest<{ value: string }[]>;
}

/** An array sorts after every text. */
function rangeOf(list: string, { from = '', to, reverse, after }: KeySpan): IDBKeyRange | undefined {
  const [lowest, highest] = reverse ? [from, after ?? to] : [after ?? from, to];
  if (after !== undefined && lowest === highest) return undefined;
  const isOpen = after !== undefined;
  return IDBKeyRange.bound([list, lowest], [list, highest ?? []], isOpen && !reverse, isOpen && reverse);
}

/** Returns what gives the texts once the transaction is complete. */
function readRange(
  table: IDBObjectStore & ReadsRecords,
  query: IDBKeyRange,
  reverse: boolean,
  count: number,
): () => string[] {
  if (!reverse) {
    const request = table.getAll(query, count) as IDBRequest<string[]>;
    return () => request.result;
  }
  const records = table.getAllRecords?.({ query, count, direction: 'prev' });
  if (records) return () => records.result.map(({ value }) => value);
  const [texts, request] = [[] as string[], table.openCursor(query, 'prev')];
  request.onsuccess = () => {
    const cursor = request.result;
    if (cursor && texts.push(cursor.value as string) < count) cursor.continue();
  };
  return () => texts;
}

function reviseRange(
  table: IDBObjectStore,
  query: IDBKeyRange,
  change: (text: string) => string | undefined,
): void {
  const request = table.openCursor(query);
  request.onsuccess = () => {
    const cursor = request.result;
    if (!cursor) return;
    const text = change(cursor.value as string);
    if (text === undefined) cursor.delete();
    else if (text !== cursor.value) cursor.update(text);
    cursor.continue();
  };
}

/** Where storage is forbidden, even looking for it throws. */
function factoryOf({ opt }: Root): IDBFactory | undefined {
  try {
    return (opt.indexedDB as IDBFactory | undefined) ?? globalThis.indexedDB;
  } catch {
    return undefined;
  }
}

export function indexedFeedStore(root: Root): FeedStore | undefined {
  const factory = factoryOf(root);
  if (!factory) return undefined;
  const transact = indexedTable(
    factory,
    `gun-certify-feeds:${textOf(root.opt.file) ?? root.opt.prefix ?? ''}`,
    'items',
  );
  return {
    async range(list, span, count) {
      const query = rangeOf(list, span);
      return query
        ? (await transact('readonly', (table) => readRange(table, query, span.reverse, count)))()
        : [];
    },
    async get(list, keys) {
      const requests = await transact('readonly', (table) => keys.map((key) => table.get([list, key])));
      return requests.map(({ result }) => result as string | undefined);
    },
    async put(list, entries) {
      if (entries.length)
        await transact('readwrite', (table) =>
          entries.forEach(([key, text]) => table.put(text, [list, key])),
        );
    },
    async revise(list, keys, change) {
      const queries = keys?.map((key) => IDBKeyRange.only([list, key])) ?? [
        rangeOf(list, { reverse: false })!,
      ];
      await transact('readwrite', (table) => queries.forEach((query) => reviseRange(table, query, change)));
    },
  };
}
