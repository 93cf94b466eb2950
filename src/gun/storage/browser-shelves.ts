/** Shelves that several tabs can share. GUN's own adapters write whole files, and one tab's would replace another's. */
import type { Shelf } from '../../peer/host';
import { indexedTable } from './indexed-table';

const TABLE = 'shelf';

export function localShelf(store: globalThis.Storage, graphItem: string): Shelf {
  const prefix = `gun-certify:${graphItem}:`;
  return {
    exists: true,
    read() {
      const items = Object.keys(store).filter((item) => item.startsWith(prefix));
      return new Map(items.map((item) => [item.slice(prefix.length), store.getItem(item) ?? '']));
    },
    write: (name, text) => new Promise((done) => done(store.setItem(prefix + name, text))),
    remove: (name) => store.removeItem(prefix + name),
  };
}

export function indexedShelf(factory: IDBFactory, graphDatabase: string): Shelf {
  const transact = indexedTable(factory, `gun-certify:${graphDatabase}`, TABLE);

  /** The changes that are made while one transaction runs share the next. */
  const changes = new Map<string, string | undefined>();
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  function change(name: string, text?: string): Promise<void> {
    changes.set(name, text);
    if (next) return next;
    next = running.then(() => {
      const batch = [...changes];
      changes.clear();
      next = undefined;
      return transact('readwrite', (table) => {
        for (const [key, value] of batch)
          void (value === undefined ? table.delete(key) : table.put(value, key));
      });
    });
    running = next.catch(() => {});
    return next;
  }

  return {
    exists: true,
    async read() {
      await running;
      const [names, texts] = await transact(
        'readonly',
        (table) => [table.getAllKeys(), table.getAll()] as const,
      );
      return new Map(names.result.map((name, at) => [name as string, String(texts.result[at])]));
    },
    write: change,
    remove: (name) => void change(name),
  };
}
