/** The store on PostgreSQL, which any number of relays may share. Their updates take turns under one lock. */
import { CertifyError, refuse } from '../../../support/errors';
import { numbered, replacedBy } from '../entries';
import { everyEntry } from '../paging';
import type {
  Address,
  Counts,
  FieldSpan,
  PageSize,
  SharedStore,
  Sighting,
  Span,
  StoredEntry,
  StoreStats,
  Update,
} from '../store';
import { totalBytesOf } from '../usage';
import { CLOSED, Database } from './database';
import { Gatherer } from './gatherer';
import type { Statement } from './line';
import { Reader } from './reader';
import { Rows } from './rows';
import { TAKE_TURN } from './schema';
import { Writer } from './writer';

const STATS: Statement = {
  name: 'stats',
  text: `SELECT sequence, fields,
    pg_total_relation_size('gun_certify_fields') + pg_total_relation_size('gun_certify_certificates') AS bytes
    FROM gun_certify_head`,
};
const END_OF_RUN: Statement = { name: 'run', text: 'SELECT ended_at FROM gun_certify_runs WHERE run = $1' };
/** Its reader may be a slow pipe. */
const BEGIN_SNAPSHOT = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL idle_in_transaction_session_timeout = 0`;
/** PostgreSQL has this setting from version 17. */
const NO_TRANSACTION_TIMEOUT = `SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'transaction_timeout'`;

/** A row takes about as long to write as this many bytes of a value. */
const ROW_COST = 1024;

class PostgresStore implements SharedStore {
  readonly id: string;
  readonly onChanged: SharedStore['onChanged'];
  readonly onLost: SharedStore['onLost'];
  readonly onFound: SharedStore['onFound'];
  readonly #reader: Reader;
  readonly #writer: Writer;
  readonly #gatherer: Gatherer;
  /** Settles, and never rejects, when the latest update has ended. */
  #turn: Promise<unknown> = Promise.resolve();
  #closed?: Promise<void>;

  constructor(private readonly database: Database) {
    ({ id: this.id, onChanged: this.onChanged, onLost: this.onLost, onFound: this.onFound } = database);
    const rows = new Rows();
    this.#reader = new Reader(rows);
    this.#writer = new Writer(rows, database.sender);
    this.#gatherer = new Gatherer(async (addresses) => {
      const { lines, run } = database;
      const { head, entries } = await this.#reader.get(lines.lookups, addresses);
      return { head: { run, sequence: head }, entries };
    });
  }

  get run(): string {
    return this.database.run;
  }

  get isAway(): boolean {
    return this.database.isAway;
  }

  look(addresses: readonly Address[]): Promise<Sighting> {
    return this.#gatherer.get(addresses);
  }

  async get(addresses: readonly Address[]): Promise<(StoredEntry | undefined)[]> {
    return (await this.look(addresses)).entries;
  }

  async fields(soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]> {
    return this.#reader.fields(this.database.lines.pages, soul, keys, size);
  }

  async souls(span: Span, count: number): Promise<string[]> {
    return this.#reader.souls(this.database.lines.pages, span, count);
  }

  async changes(after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]> {
    return this.#reader.changes(this.database.lines.lookups, after, size, only);
  }

  async *snapshot(atEnd?: (counts: Counts) => Promise<void>): AsyncIterable<StoredEntry> {
    const line = await this.database.newLine();
    try {
      await line.query(NO_TRANSACTION_TIMEOUT);
      await line.query(BEGIN_SNAPSHOT);
      yield* everyEntry(
        (span, count) => this.#reader.souls(line, span, count),
        (soul, keys, size) => this.#reader.fields(line, soul, keys, size),
      );
      await atEnd?.(await this.#reader.counts(line));
    } finally {
      line.cut(CLOSED);
    }
  }

  async note(name: string): Promise<string | undefined> {
    return this.#reader.note(this.database.lines.lookups, name);
  }

  async endOf(run: string): Promise<number> {
    if (run === this.run) return Infinity;
    const [row] = await this.database.lines.lookups.query<{ ended_at: string }>(END_OF_RUN, [run]);
    return Number(row?.ended_at ?? 0);
  }

  async update(update: Update): Promise<StoredEntry[]> {
    if (this.#closed) throw CLOSED;
    if (this.database.readOnly) refuse('unavailable', 'The store is open for reading only.');
    const stored = this.#turn.then(() => this.#apply(update));
    this.#turn = stored.catch(() => undefined);
    return stored;
  }

  async stats(): Promise<StoreStats> {
    const [row] = await this.database.lines.pages.query<Record<keyof StoreStats, string>>(STATS);
    return { fields: Number(row!.fields), bytes: Number(row!.bytes), sequence: Number(row!.sequence) };
  }

  /** Lets the updates that were asked for end first. */
  close(): Promise<void> {
    return (this.#closed ??= this.#turn.then(() => this.database.close()));
  }

  /** Two round trips, and the lock is held for one. A statement that follows the lock sees every earlier commit. */
  async #apply(update: Update): Promise<StoredEntry[]> {
    const { addresses, accounts = [] } = update;
    const { lines, run } = this.database;
    const line = lines.writes;
    try {
      const [, { head, entries: present }, usage, note] = await Promise.all([
        line.query(TAKE_TURN),
        this.#reader.get(line, addresses),
        this.#reader.usage(line, accounts),
        update.note && this.#reader.note(line, update.note),
      ]);
      const overhead = addresses.length * ROW_COST;
      await line.allowFor(overhead);
      await update.prepare?.({ run, sequence: head });
      const { entries, removed = [], notes } = update.decide([...present], usage, note);
      const gone = replacedBy([...entries, ...removed], addresses, present).flatMap((old) => old ?? []);
      const stored = entries.map((entry, at) => numbered(entry, head + 1 + at));
      await line.allowFor(overhead + totalBytesOf(stored));
      const steps = this.#writer.stepsFor(stored, gone, notes);
      // After a statement that fails, the commit rolls back.
      await Promise.all([...steps.map((step) => line.query(...step)), line.query('COMMIT')]);
      return stored;
    } catch (thrown) {
      await line.query('ROLLBACK').catch((error: CertifyError) => line.cut(error));
      throw thrown;
    }
  }
}

/** Makes the tables if need be. Only the operator sees a failure here, so it says what the database said. */
export async function openPostgres(url: string, readOnly: boolean): Promise<SharedStore> {
  const database = new Database(url, readOnly);
  await database.connect().catch((thrown: unknown) => {
    if (!(thrown instanceof CertifyError && thrown.cause instanceof Error)) throw thrown;
    refuse(
      'unavailable',
      `The database cannot be used: ${thrown.cause.message}. Check its URL, and that it runs.`,
    );
  });
  return new PostgresStore(database);
}
