/** The shelf that goes with an instance's storage. It is chosen late, because the adapters start after the guard. */
import type { Notes, Shelf, Tabs } from '../../peer/host';
import type { Awaitable } from '../../support/async';
import type { Root, Store } from '../internals';
import { tabsOf } from '../tabs/tabs';
import { indexedShelf, localShelf } from './browser-shelves';
import { FileShelf, type Files } from './file-shelf';
import type { Storage } from './storage';

/** Instances that name one folder share one store. */
const shelves = new WeakMap<Store, Shelf>();

export class GunShelf implements Shelf {
  #chosen?: Shelf;

  constructor(
    private readonly root: Root,
    private readonly storage: Storage,
    private readonly notes: Notes,
  ) {}

  get exists(): boolean {
    return this.#shelf() !== undefined;
  }

  get tabs(): Tabs | undefined {
    return this.#shelf()?.tabs;
  }

  read(): Awaitable<Map<string, string>> {
    return this.#shelf()?.read() ?? new Map<string, string>();
  }

  async write(name: string, text: string): Promise<void> {
    await this.#shelf()?.write(name, text);
  }

  remove(name: string): void {
    this.#shelf()?.remove(name);
  }

  #shelf(): Shelf | undefined {
    return (this.#chosen ??= this.storage.exists ? this.#choose() : undefined);
  }

  #choose(): Shelf {
    const { notes } = this;
    const { store, file, prefix, indexedDB } = this.root.opt;
    if (this.storage.isRadisk && !indexedDB) return storeShelf(store!);
    if (this.storage.isRadisk)
      return {
        ...indexedShelf(indexedDB as IDBFactory, String(file)),
        tabs: tabsOf(`indexed:${String(file)}`),
      };
    const local = prefix !== undefined && pageStorage();
    if (local) return { ...localShelf(local, prefix), tabs: tabsOf(`local:${prefix}`) };
    return new FileShelf({
      // Some adapters say nothing about what they lack.
      get: (name) => notes.read(name).catch(() => undefined),
      put: (name, text) => Promise.resolve(notes.write(name, text)),
    });
  }
}

/** Where storage is forbidden, even looking for it throws. */
export function pageStorage(): globalThis.Storage | undefined {
  try {
    return globalThis.localStorage;
  } catch {
    return undefined;
  }
}

function storeShelf(store: Store): Shelf {
  const known = shelves.get(store);
  if (known) return known;
  // A Radisk that has no index yet takes every file for one of its own.
  const { list } = store;
  if (list)
    store.list = (each, ...rest) =>
      list.call(store, (name) => (name?.[0] === '#' ? undefined : each(name)), ...rest);
  const shelf = new FileShelf(filesIn(store));
  shelves.set(store, shelf);
  return shelf;
}

export function filesIn(store: Store): Files {
  const failure = (cause: unknown): Error => new Error('The store failed.', { cause });
  return {
    get: (name) =>
      new Promise((done, fail) =>
        store.get(name, (error, data) => (error ? fail(failure(error)) : done(data?.toString()))),
      ),
    put: (name, text) =>
      new Promise((done, fail) => store.put(name, text, (error) => (error ? fail(failure(error)) : done()))),
  };
}
