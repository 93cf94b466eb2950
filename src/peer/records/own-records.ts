/** Gives a relay the logged-in user's records that it lacks. An outbox lives in memory, and a revocation must outlast it. */
import { protectionsSoul, recordSouls } from '../../pipeline/records';
import type { Connection, Session } from '../connections/connection';
import type { Outboxes } from '../delivery/outboxes';
import type { Unconfirmed } from '../delivery/unconfirmed';
import { fieldsOf } from '../held';
import type { Holdings } from '../host';
import type { Inquiries } from './inquiries';
import type { Watches } from './watches';

const PATIENCE_MS = 5000;

export class OwnRecords {
  /** The user whose records have been offered in each session. */
  readonly #offered = new WeakMap<Session, string>();

  constructor(
    private readonly holdings: Holdings,
    private readonly watches: Watches,
    private readonly inquiries: Inquiries,
    private readonly outboxes: Outboxes,
    private readonly unconfirmed: Pick<Unconfirmed, 'holds'>,
  ) {}

  async offer(connection: Connection, user: string): Promise<void> {
    if (this.#offered.get(connection.session) === user) return;
    this.#offered.set(connection.session, user);
    if (!this.holdings.hasStorage) return;
    const { ended, revoked, blocked } = recordSouls(user);
    const souls = [ended, revoked, blocked, protectionsSoul(user)];
    await Promise.all(souls.map((soul) => this.#offerNode(soul, connection)));
  }

  async #offerNode(soul: string, connection: Connection): Promise<void> {
    await this.holdings.load({ soul });
    const watch = this.holdings.nodeOf(soul) && connection.open && this.watches.open({ soul });
    if (!watch) return;
    const heard = new Map<string, number>();
    await this.inquiries.lookUp(watch, connection, PATIENCE_MS, heard);
    for (const field of fieldsOf(this.holdings, { soul })) {
      // An unconfirmed put goes by itself, and may yet get another date.
      if (this.unconfirmed.holds(field)) continue;
      if (field.state > (heard.get(field.key) ?? -Infinity)) this.outboxes.send([field], connection);
    }
  }
}
