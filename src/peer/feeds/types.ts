/** What an application sees of a feed, and what a feed asks of its host. */
import type { Field, Value } from '../../pipeline/field';
import type { Awaitable } from '../../support/async';
import type { CertifyError } from '../../support/errors';
import type { Held, Place } from '../host';

/** Which items a feed shows. Without `last` or `first`, it shows all. */
export interface FeedOptions {
  /** The items with the highest keys, this many of them. */
  last?: number;
  /** The items with the lowest keys, this many of them. */
  first?: number;
  /** The lowest key, which is included. */
  from?: string;
  /** The highest key, which is included. */
  to?: string;
}

/** A scalar, or the fields of a node. A field that holds a pointer is `{ '#': soul }`. */
export type FeedValue = string | number | boolean | Readonly<Record<string, Value>>;

/** One entry of a list. It stays the same object for as long as nothing of it changes. */
export interface FeedItem<T = FeedValue> {
  readonly key: string;
  /** The soul of the item's node. A scalar has none. */
  readonly soul: string | undefined;
  readonly value: T;
  /** Who signed the newest field. Public data has no writer. */
  readonly writer: string | undefined;
  /** Who signed each field. */
  readonly writers: Readonly<Record<string, string>>;
  /** The newest field's date. */
  readonly state: number;
  /** Whether any of it is this device's own put, which no relay has confirmed yet. */
  readonly isPending: boolean;
}

/** `cached` items are from this device alone. A relay keeps a `current` feed up to date. */
export type FeedStatus = 'loading' | 'cached' | 'current' | 'refused';

export interface FeedSnapshot<T = FeedValue> {
  /** In the order of their keys. */
  readonly items: readonly FeedItem<T>[];
  readonly status: FeedStatus;
  /** Whether `more` would show further items. */
  readonly hasMore: boolean;
  /** Why the status is `refused`. */
  readonly error: CertifyError | undefined;
}

/** A live list. Its methods are bound, so React's `useSyncExternalStore` and Svelte's `$feed` take it as it is. */
export interface Feed<T = FeedValue> {
  /** Calls the listener now and after each change, at most once a frame. Returns the function that ends that. */
  readonly subscribe: (listener: (snapshot: FeedSnapshot<T>) => void) => () => void;
  /** The latest snapshot. The feed reads only while it has listeners. */
  readonly get: () => FeedSnapshot<T>;
  /** Widens the window by `count` items. */
  readonly more: (count: number) => void;
}

/** A run of keys, and the end that it is read from. */
export interface KeySpan {
  from?: string;
  to?: string;
  reverse: boolean;
  /** Go on from this key, which is left out. */
  after?: string;
}

/** The keys that lead from a node to a list. */
export interface ListPath {
  soul: string;
  keys: string[];
}

/** Texts by key, for each list. They outlast a restart, and may be lost at any time. */
export interface FeedStore {
  range(list: string, span: KeySpan, count: number): Promise<string[]>;
  get(list: string, keys: string[]): Promise<(string | undefined)[]>;
  put(list: string, entries: [key: string, text: string][]): Promise<void>;
  /** Changes the texts at some keys, or at all, in one step that no put can come between. `undefined` deletes one. */
  revise(
    list: string,
    keys: string[] | undefined,
    change: (text: string) => string | undefined,
  ): Promise<void>;
}

export interface FeedHost {
  /** Throws a refusal if the application's chain names no list. */
  pathOf(chain: unknown): ListPath;
  /** Brings a field to hand if there is one, and keeps it current. */
  follow(place: Required<Place>): Promise<void>;
  /** Brings a node to hand from the host's own storage. */
  loadStored(soul: string): Promise<void>;
  /** Finds the erasures that the host has over some fields, in its storage too. */
  look(fields: readonly Field[]): Awaitable<Held>;
  store(): FeedStore | undefined;
  nextFrame(task: () => void): void;
}
