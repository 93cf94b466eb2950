/** Feeds that are made of other feeds. */
import type { Feed, FeedItem, FeedSnapshot } from '../../index';
import { refuse, report } from '../arguments';

type Snapshot = FeedSnapshot<unknown>;
type Listener<T> = (value: T) => void;

const LOADING: FeedSnapshot<never> = Object.freeze({
  items: Object.freeze([]),
  status: 'loading',
  hasMore: false,
  error: undefined,
});

/** A value with listeners. `start` runs for the first of them, and returns what to run after the last. */
export class Store<T> {
  readonly #listeners = new Set<{ hear: Listener<T> }>();
  #stop?: () => void;

  constructor(
    private value: T,
    private readonly start?: () => () => void,
  ) {}

  readonly get = (): T => this.value;

  readonly subscribe = (hear: Listener<T>): (() => void) => {
    if (typeof hear !== 'function') refuse('malformed', 'Pass a function to listen with.');
    const listener = { hear };
    if (!this.#listeners.size) this.#stop = this.start?.();
    this.#listeners.add(listener);
    this.#tell(hear);
    return () => {
      if (this.#listeners.delete(listener) && !this.#listeners.size) this.#stop?.();
    };
  };

  set(value: T): void {
    this.value = value;
    for (const listener of [...this.#listeners]) if (this.#listeners.has(listener)) this.#tell(listener.hear);
  }

  #tell(hear: Listener<T>): void {
    try {
      hear(this.value);
    } catch (thrown) {
      console.error('gun-certify:', thrown);
    }
  }
}

/** Anything whose changes call for a feed to be worked out again. */
export interface Source {
  subscribe(listener: () => void): () => void;
}

/** The first of these that any source has is the status of them all. */
const STATUSES = ['refused', 'loading', 'cached', 'current'] as const;

/**
 * A feed whose items `itemsOf` works out from its sources' snapshots. It must return the same object for an item that has
 * not changed. `more` widens the first source.
 */
export function derive<T>(
  sources: readonly Feed<unknown>[],
  itemsOf: () => readonly FeedItem<T>[] | Promise<readonly FeedItem<T>[]>,
  others: readonly Source[] = [],
): Feed<T> {
  const store: Store<FeedSnapshot<T>> = new Store<FeedSnapshot<T>>(LOADING, () => {
    let [isStale, isWorking, isOver] = [false, false, false];
    const update = async (): Promise<void> => {
      isWorking = true;
      // Several sources change in one frame, each in a task of its own.
      await (sources.length > 1 ? new Promise((done) => setTimeout(done)) : undefined);
      while (isStale && !isOver) {
        isStale = false;
        const snapshots = sources.map((source) => source.get());
        const items = await itemsOf();
        if (!isOver) show(items, snapshots);
      }
    };
    const changed = (): void => {
      isStale = true;
      if (!isWorking)
        void update()
          .catch(report)
          .finally(() => ((isWorking = false), isStale && !isOver && changed()));
    };
    const ends = [...sources, ...others].map((source) => source.subscribe(changed));
    return () => {
      isOver = true;
      for (const end of ends) end();
      store.set(LOADING);
    };
  });

  function show(items: readonly FeedItem<T>[], snapshots: Snapshot[]): void {
    const last = store.get();
    const status = STATUSES.find((each) => snapshots.some((snapshot) => snapshot.status === each))!;
    const error = snapshots.find((snapshot) => snapshot.error)?.error;
    const hasMore = snapshots[0]!.hasMore;
    const hasSameItems =
      items.length === last.items.length && items.every((item, at) => item === last.items[at]);
    if (hasSameItems && status === last.status && hasMore === last.hasMore && error === last.error) return;
    store.set(
      Object.freeze({ items: hasSameItems ? last.items : Object.freeze(items), status, hasMore, error }),
    );
  }

  return Object.freeze({
    subscribe: store.subscribe,
    get: store.get,
    more: (count: number) => sources[0]!.more(count),
  });
}

/** A feed with each item converted once, or again if `isStale` says so of the result. `undefined` leaves an item out. */
export function mapItems<From, To extends FeedItem<unknown>>(
  source: Feed<From>,
  convert: (item: FeedItem<From>) => Promise<To | undefined> | To | undefined,
  others?: readonly Source[],
  isStale?: (converted: To) => boolean,
): Feed<To['value']> {
  const known = new WeakMap<FeedItem<From>, To | undefined>();
  const isDue = (item: FeedItem<From>): boolean => {
    const converted = known.get(item);
    return converted ? isStale?.(converted) === true : !known.has(item);
  };
  const itemsOf = async (): Promise<To[]> => {
    const { items } = source.get();
    await Promise.all(items.filter(isDue).map(async (item) => known.set(item, await convert(item))));
    return items.flatMap((item) => known.get(item) ?? []);
  };
  return derive([source], itemsOf, others);
}

export function withValue<T>(item: FeedItem<unknown>, value: T): FeedItem<T> {
  return Object.freeze({ ...item, value: Object.freeze(value) });
}

/** For a short list that is worked out whole: gives each item that has not changed its former object. */
export function keepingIdentity<T>(itemsOf: () => FeedItem<T>[]): () => FeedItem<T>[] {
  let known = new Map<string, FeedItem<T>>();
  return () => {
    const entries = itemsOf().map((item) => {
      const text = JSON.stringify(item);
      return [text, known.get(text) ?? withValue(item, item.value)] as const;
    });
    known = new Map(entries);
    return [...known.values()];
  };
}

export function byKey<T>(feed: Feed<T>): Map<string, FeedItem<T>> {
  return new Map(feed.get().items.map((item) => [item.key, item]));
}

/** The options of a feed of one item. */
export function only(key: string): { from: string; to: string } {
  return { from: key, to: key };
}
