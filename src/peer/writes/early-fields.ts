/** Fields that are dated a little ahead of this peer's clock wait here, within a budget. */
import type { Field } from '../../pipeline/field';
import { MIB } from '../../support/limits';
import { pause } from '../clock';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import { bytesOf } from '../wire/graph';

const ROOM = 32 * MIB;
const ROOM_PER_CONNECTION = 4 * MIB;
/** Each connection has this much whatever others have taken, so that nobody can crowd out a revocation. */
const OWN_ROOM = 64 * 1024;
/** What is due this soon may be large, and is kept even if its sender leaves. */
const SOON_MS = 10_000;

export class EarlyFields {
  #bytes = 0;

  constructor(private readonly clock: Clock) {}

  hasRoom(fields: Field[], from?: Connection): boolean {
    const bytes = bytesOf(fields);
    const held = from?.heldBytes ?? 0;
    if (held + bytes <= OWN_ROOM) return true;
    const horizon = this.clock.now() + SOON_MS;
    const mayBeLarge = from?.trusted || (!held && fields.every(({ state }) => state < horizon));
    return this.#bytes + bytes <= ROOM && (mayBeLarge || held + bytes <= ROOM_PER_CONNECTION);
  }

  /** Hands over each group of fields as it falls due. Returns `false` if the rest was dropped because its sender left and room is short. */
  async hold(
    fields: Field[],
    from: Connection | undefined,
    onDue: (due: Field[]) => Promise<void>,
  ): Promise<boolean> {
    const count = (some: Field[], sign: number): void => {
      const bytes = sign * bytesOf(some);
      this.#bytes += bytes;
      if (from) from.heldBytes += bytes;
    };
    count(fields, 1);
    fields.sort((a, b) => b.state - a.state);
    try {
      for (let next; (next = fields.at(-1));) {
        const wait = Math.ceil(next.state - this.clock.now()) + 1;
        const isAbandoned = from && !from.open && !from.trusted && wait > SOON_MS;
        if (isAbandoned && this.#bytes > ROOM / 2) return false;
        await pause(this.clock, Math.min(wait, SOON_MS));
        const now = this.clock.now();
        const due = fields.splice(fields.findLastIndex(({ state }) => state > now) + 1);
        count(due, -1);
        if (due.length) await onDue(due);
      }
      return true;
    } finally {
      count(fields, -1);
    }
  }
}
