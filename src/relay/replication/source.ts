/**
 * Gives a trusted relay this store's changes, one page for each request, records first. The other relay asks when it is
 * ready, so nothing piles up, and neither ever waits for the other to read.
 */
import type { Connection, Session } from '../../peer/connections/connection';
import { isPrivateSoul, toGraph } from '../../peer/wire/graph';
import type { Control } from '../../peer/wire/message';
import { keptIn } from '../../peer/writes/kept';
import { signal, sleep } from '../../support/async';
import { isNumber } from '../../support/json';
import { MIB } from '../../support/limits';
import { openAmong } from '../erasures';
import type { Store, StoredEntry } from '../stores/store';
import { PageFrame } from './page-frame';
import { readCursor, type Cursor, type Runs } from './runs';

const PAGE = { count: 1000, bytes: MIB / 4 };
const ONE = { count: 1, bytes: 1 };
const RETRY_MS = 1000;

interface Page extends Required<Cursor> {
  entries: StoredEntry[];
  /** No record is left to send. */
  hasAllRecords: boolean;
}

export class Source {
  /** Fires at the next commit. */
  #changed = signal();
  /** The latest request on each session. An earlier one gets no page. */
  readonly #requests = new WeakMap<Session, Control>();

  constructor(
    private readonly store: Store,
    private readonly runs: Runs,
  ) {}

  /** The store has changed, or a connection has closed. */
  wake(): void {
    const { fire } = this.#changed;
    this.#changed = signal();
    fire();
  }

  async hearPull(request: Control, from: Connection): Promise<void> {
    const { session } = from;
    if (!from.trusted) return;
    const isFirst = !this.#requests.has(session);
    this.#requests.set(session, request);
    session.copies = true;
    const isCurrent = (): boolean => from.session === session && this.#requests.get(session) === request;
    while (isCurrent()) {
      const changed = this.#changed.promise;
      try {
        const cursor = await this.runs.resume(readCursor(request.cursor));
        const page = await this.#pageAfter(cursor, request);
        const hasMoved = page.records > cursor.records || page.data > cursor.data;
        if (isFirst || hasMoved) return await this.#send(page, from, isCurrent);
        await changed;
      } catch {
        await sleep(RETRY_MS);
      }
    }
  }

  /** The data is read first, so that no record that it depends on is committed after the records were read. */
  async #pageAfter(cursor: Required<Cursor>, { run, room }: Control): Promise<Page> {
    const data = await this.store.changes(cursor.data, PAGE);
    const records = await this.store.changes(cursor.records, PAGE, 'records');
    const isWanted = ({ origin }: StoredEntry): boolean => !origin || origin !== run;
    const frame = new PageFrame(isNumber(room) ? room : Infinity);

    const page = { ...cursor, entries: frame.entries, hasAllRecords: false };
    page.records = frame.fill(records, isWanted) ?? cursor.records;
    if (records.length && (await this.store.changes(page.records, ONE, 'records')).length) return page;
    page.data = frame.fill(data, (entry) => !entry.isRecord && isWanted(entry)) ?? cursor.data;
    return { ...page, hasAllRecords: true };
  }

  async #send(page: Page, to: Connection, isCurrent: () => boolean): Promise<void> {
    const { entries: stored, hasAllRecords, ...cursor } = page;
    const entries = await openAmong(this.store, stored);
    const current = entries.filter(({ soul }) => !isPrivateSoul(soul));
    // A graph has room for one value in a place.
    const kept = entries.flatMap((entry) => keptIn(entry) ?? []).map((version) => toGraph([version]));
    const { sequence: latest } = await this.store.stats();
    if (isCurrent()) to.tell({ op: 'page', cursor, latest, hasAllRecords, put: toGraph(current), kept });
  }
}
