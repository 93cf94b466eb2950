/** The store on LMDB. Reads are synchronous underneath, and updates take turns. */
/* eslint-disable @typescript-eslint/require-await -- a fault must reject, as it does in any other store */
import { stat } from 'node:fs/promises';
import type { Transaction } from 'lmdb';
import { refuse } from '../../../support/errors';
import { numbered, replacedBy } from '../entries';
import { everyEntry } from '../paging';
import type {
  Address,
  Counts,
  FieldSpan,
  PageSize,
  Span,
  Store,
  StoredEntry,
  StoreStats,
  Update,
} from '../store';
import { commit } from './commit';
import { Draft } from './draft';
import { Reader, type SoulIds } from './reader';
import { readHead, type Tables } from './tables';

export class LmdbStore implements Store {
  readonly id: string;
  readonly #reader: Reader;
  readonly #snapshots = new Set<Transaction>();
  /** Settles, and never rejects, when the latest update has ended. */
  #turn: Promise<unknown> = Promise.resolve();
  #closed?: Promise<void>;

  constructor(private readonly tables: Tables) {
    this.id = tables.id;
    this.#reader = new Reader(tables);
  }

  async get(addresses: readonly Address[]): Promise<(StoredEntry | undefined)[]> {
    return this.#open().get(addresses);
  }

  async fields(soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]> {
    return this.#open().fields(soul, keys, size);
  }

  async souls(span: Span, count: number): Promise<string[]> {
    return this.#open().souls(span, count);
  }

  async changes(after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]> {
    return this.#open().changes(after, size, only);
  }

  async *snapshot(atEnd?: (counts: Counts) => Promise<void>): AsyncIterable<StoredEntry> {
    const transaction = this.#open().tables.root.useReadTransaction();
    const view = { transaction };
    this.#snapshots.add(transaction);
    try {
      yield* everyEntry(
        (span, count) => this.#open().souls(span, count, view),
        (soul, keys, size) => this.#open().fields(soul, keys, size, view),
      );
      await atEnd?.(this.#open().counts(view));
    } finally {
      if (this.#snapshots.delete(transaction)) transaction.done();
    }
  }

  async note(name: string): Promise<string | undefined> {
    return this.#open().note(name);
  }

  async update(update: Update): Promise<StoredEntry[]> {
    if (this.#open().tables.readOnly) refuse('unavailable', 'The store is open for reading only.');
    const stored = this.#turn.then(() => this.#apply(update));
    this.#turn = stored.then(
      () => undefined,
      () => undefined,
    );
    return stored;
  }

  async stats(): Promise<StoreStats> {
    const { fields, sequence } = readHead(this.#open().tables);
    return { fields, sequence, bytes: (await stat(this.tables.file)).size };
  }

  /** Lets the updates that were asked for end first. */
  close(): Promise<void> {
    return (this.#closed ??= this.#turn.then(() => {
      for (const transaction of this.#snapshots) transaction.done();
      this.#snapshots.clear();
      return this.tables.root.close();
    }));
  }

  #open(): Reader {
    return this.#closed ? refuse('unavailable', 'The store is closed.') : this.#reader;
  }

  async #apply(update: Update): Promise<StoredEntry[]> {
    const { addresses, accounts = [] } = update;
    const reader = this.#reader;
    const soulIds: SoulIds = new Map();
    const draft = new Draft(reader, soulIds);
    const present = reader.get(addresses, soulIds);
    const usage = accounts.map((account) => reader.usage(account));
    const note = update.note && reader.note(update.note);
    const { entries, removed = [], notes = {} } = update.decide([...present], usage, note);

    const first = draft.head.sequence + 1;
    const replaced = replacedBy([...entries, ...removed], addresses, present);
    const certificateIds = draft.putEntries(entries, replaced);
    draft.removeNames(
      replaced.slice(entries.length).flatMap((old) => old ?? []),
      entries,
    );
    for (const [name, text] of Object.entries(notes)) draft.putNote(name, text);
    if (draft.writes.length) await commit(this.tables, draft.writes, draft.head);
    return entries.map((entry, at) => numbered(entry, first + at, reader.shared(certificateIds[at]!)));
  }
}
