/** What the ready relay asks of a database. Names are ordered as GUN orders them: by UTF-16 code unit. */
import type { Field } from '../../pipeline/field';
import type { Hook } from '../../support/hook';

/** Where a field lies. */
export type Address = Pick<Field, 'soul' | 'key'>;

/** A field that has been judged, with what the verdict found. */
export interface Entry extends Field {
  /** Who signed it. Public data has no writer. */
  writer?: string;
  /** The JSON of the envelope's certificate. It is kept once, however many fields carry it. */
  certificate?: string;
  /** Whether it is a record, such as a block or a group's entry, which another relay gets ahead of the data. */
  isRecord: boolean;
  /** The id of the store that it was copied from, which needs no copy back. */
  origin?: string;
}

export interface StoredEntry extends Entry {
  /** Rises with each change to the store. */
  sequence: number;
}

/** A run of names. Every part narrows it. */
export interface Span {
  prefix?: string;
  /** The lowest and highest names, both included. */
  from?: string;
  to?: string;
  /** Go on from this name, which is left out, in the direction of travel. */
  after?: string;
  reverse?: boolean;
}

/** Some of a node's fields. */
export interface FieldSpan extends Span {
  /** A store files a node's erasures apart from its other fields, so a page without them costs nothing for them. */
  withoutErasures?: boolean;
}

/** The size of one page. It ends at `count` entries, or with the entry that takes it to `bytes`. */
export interface PageSize {
  count: number;
  bytes: number;
}

/** Whose allowance stored bytes count against. A signed field counts against its writer and its owner. */
export type Account = `writer ${string}` | `owner ${string}` | 'public';

/** What an update changes. Each entry replaces what is at its address, and an address comes at most once. */
export interface Changes {
  entries: readonly Entry[];
  /** The addresses to empty. */
  removed?: readonly Address[];
  /** The relay's own bookkeeping, by name. */
  notes?: Readonly<Record<string, string>>;
}

/** One atomic step: look, decide, and change. No other update comes between them. */
export interface Update {
  addresses: readonly Address[];
  accounts?: readonly Account[];
  /** The name of a note that `decide` is given too. */
  note?: string;
  /** A shared store awaits this before `decide`, once no other relay can change it. */
  prepare?(head: Head): Promise<void>;
  /** Gets what is at each address, and each account's bytes, in the order asked for. It changes only those addresses. */
  decide(present: (StoredEntry | undefined)[], usage: number[], note?: string): Changes;
}

export interface StoreStats {
  fields: number;
  /** What the store takes on its device. */
  bytes: number;
  /** The latest change's number, or 0. */
  sequence: number;
}

/** What a store keeps count of, beside its entries. */
export interface Counts {
  fields: number;
  sequence: number;
  /** The entries that `changes` lists, and the records among them. */
  rows: number;
  records: number;
  usage(accounts: readonly Account[]): Promise<number[]>;
}

/** Reads see only what is synced. */
export interface Store {
  /** Random, and made with the store, so that another relay can tell when it has been replaced. */
  readonly id: string;
  get(addresses: readonly Address[]): Promise<(StoredEntry | undefined)[]>;
  /** One page of a node's fields. Only an empty page says that there are no more. */
  fields(soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]>;
  souls(span: Span, count: number): Promise<string[]>;
  /** One page of the entries that changed after a sequence number, in order. A replaced entry is not among them. */
  changes(after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]>;
  /** Every entry as it was at one moment, by soul and then key. A store that lasts then gives `atEnd` that moment's counts. */
  snapshot(atEnd?: (counts: Counts) => Promise<void>): AsyncIterable<StoredEntry>;
  note(name: string): Promise<string | undefined>;
  /**
   * Resolves with the entries that it stored, once they are synced. If it rejects, it has changed nothing, unless it lost
   * its database during the commit: then it has made all of its changes or none.
   */
  update(update: Update): Promise<StoredEntry[]>;
  stats(): Promise<StoreStats>;
  close(): Promise<void>;
}

/** A shared store's latest change. Within one run, a sequence number stands for one change. */
export interface Head {
  run: string;
  sequence: number;
}

/** What some addresses held, and when. */
export interface Sighting {
  head: Head;
  entries: (StoredEntry | undefined)[];
}

/** A store that other relays change too. Its changes become visible in the order of their numbers. */
export interface SharedStore extends Store {
  /** The same for all of its relays. It changes whenever the database may have been put back to an earlier state. */
  readonly run: string;
  /** Another relay may have changed it. This can come late, or not at all. */
  readonly onChanged: Hook;
  /** While it is, all work fails at once. */
  readonly isAway: boolean;
  /** The database has gone away, or is now away for another reason. */
  readonly onLost: Hook<[cause: string]>;
  readonly onFound: Hook;
  look(addresses: readonly Address[]): Promise<Sighting>;
  /** The last of a run's sequence numbers that still holds: 0 for an unknown run, and infinite for the current one. */
  endOf(run: string): Promise<number>;
}

export function isShared(store: Store): store is SharedStore {
  return 'endOf' in store;
}
