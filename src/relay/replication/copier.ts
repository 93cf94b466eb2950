/** Copies each trusted relay's store into this one, and resumes from the last page that was stored. */
import type { Connection, Session } from '../../peer/connections/connection';
import type { Control } from '../../peer/wire/message';
import { sleep } from '../../support/async';
import { Hook } from '../../support/hook';
import { isNumber, listOf } from '../../support/json';
import type { Store } from '../stores/store';
import type { Intake } from './intake';
import { readCursor, START, type Cursor, type Runs } from './runs';

const RETRY_MS = 1000;

export class Copier {
  /** Every record that a relay has is stored here. */
  readonly onAllRecords = new Hook<[Connection]>();
  /** By peer: how many of its changes had yet to be copied, when it last told. */
  readonly #lag = new Map<string, number>();
  /** The sessions on which a page has been asked for. */
  readonly #awaited = new WeakSet<Session>();

  constructor(
    private readonly store: Store,
    private readonly intake: Intake,
    private readonly runs: Runs,
    /** The largest frame that this relay takes. */
    private readonly room: number,
  ) {}

  /** The changes that this relay is behind the furthest of its peers. */
  get lag(): number {
    return Math.max(0, ...this.#lag.values());
  }

  /** A relay that this one trusts has said that it trusts this one, and keeps numbered changes. */
  async hearOffer(from: Connection): Promise<void> {
    const { session } = from;
    while (from.trusted && from.session === session) {
      try {
        const noted = await this.store.note(noteOf(from));
        return this.#pull(noted ? readCursor(JSON.parse(noted)) : START, from, session);
      } catch {
        await sleep(RETRY_MS);
      }
    }
  }

  async hearPage(page: Control, from: Connection): Promise<void> {
    const { session } = from;
    if (!this.#awaited.delete(session)) return;
    const [name, cursor] = [from.trustedAs!, readCursor(page.cursor)];
    const notes = { [noteOf(from)]: JSON.stringify(cursor) };
    // A page that the store cannot take is tried until it can, so that nothing is passed over.
    while (!(await this.intake.take([page.put, ...listOf(page.kept ?? [])], cursor.run, notes, from))) {
      await sleep(RETRY_MS);
      if (from.session !== session) return;
    }
    const lag = isNumber(page.latest) ? Math.max(0, page.latest - cursor.data) : 0;
    this.#lag.set(name, lag);
    session.isCopied ||= lag === 0;
    if (page.hasAllRecords === true) this.onAllRecords.call(from);
    this.#pull(cursor, from, session);
  }

  #pull(cursor: Cursor, from: Connection, session: Session): void {
    if (from.session !== session) return;
    this.#awaited.add(session);
    from.tell({ op: 'pull', cursor, run: this.runs.current, room: this.room });
  }
}

function noteOf({ trustedAs }: Connection): string {
  return `cursor ${trustedAs}`;
}
