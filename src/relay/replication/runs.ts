/**
 * A store's sequence numbers are told apart by the run, from one start of the relay to the next, in which a peer heard
 * them. After a restore from a copy of the folder, the same numbers stand for other changes.
 */
import type { Signatures } from '../../crypto/signatures';
import { isNumber, isRecord } from '../../support/json';
import type { Committer } from '../commits/committer';
import type { SharedStore, Store } from '../stores/store';

/** How far a relay has copied another's store. Records run ahead of the rest. */
export interface Cursor {
  run?: string;
  records: number;
  data: number;
}

export const START: Cursor = { records: 0, data: 0 };
const CURRENT = 'run';

export function readCursor(given: unknown): Cursor {
  if (!isRecord(given)) return START;
  const { run, records, data } = given;
  const isSequence = (value: unknown): value is number =>
    Number.isSafeInteger(value) && isNumber(value) && value >= 0;
  const isRun = typeof run === 'string' && /^\w{1,64}$/.test(run);
  return isRun && isSequence(records) && isSequence(data) ? { run, records, data } : START;
}

export interface Runs {
  readonly current: string;
  /** What of a peer's cursor still holds, as a cursor of this run. */
  resume(cursor: Cursor): Promise<Required<Cursor>>;
}

function cutAt(end: number, { records, data }: Cursor, run: string): Required<Cursor> {
  return { run, records: Math.min(records, end), data: Math.min(data, end) };
}

/** A shared store's runs are the database's, so a peer resumes at whichever of its relays it reaches. */
export class SharedRuns implements Runs {
  constructor(private readonly store: SharedStore) {}

  get current(): string {
    return this.store.run;
  }

  async resume(cursor: Cursor): Promise<Required<Cursor>> {
    const { current } = this;
    return cutAt(await this.store.endOf(cursor.run ?? ''), cursor, current);
  }
}

export class OwnRuns implements Runs {
  readonly current: string;
  /** Where the run before this one ended. */
  readonly #startedAt: Promise<number>;
  #noted?: Promise<void>;

  constructor(
    private readonly store: Store,
    private readonly committer: Committer,
    signatures: Signatures,
  ) {
    this.current = signatures.nonce(6);
    this.#startedAt = store.stats().then(({ sequence }) => sequence);
  }

  async resume(cursor: Cursor): Promise<Required<Cursor>> {
    await (this.#noted ??= this.#note());
    const end =
      cursor.run === this.current ? Infinity : Number((await this.store.note(`run ${cursor.run}`)) ?? 0);
    return cutAt(end, cursor, this.current);
  }

  /** A run is noted once a peer is to hear of it, so a relay that stands alone writes nothing. */
  async #note(): Promise<void> {
    try {
      const previous = await this.store.note(CURRENT);
      const ended = previous ? { [`run ${previous}`]: String(await this.#startedAt) } : {};
      const notes = { ...ended, [CURRENT]: this.current };
      const { failure } = await this.committer.commit({ fields: [], kind: 'records', notes });
      if (failure) throw failure;
    } catch (thrown) {
      this.#noted = undefined;
      throw thrown;
    }
  }
}
