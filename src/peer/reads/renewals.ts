/** Repeats reads at a peer that has forgotten them. They come all at once, and one lost to its rate would end a subscription. */
import { BoundedMap } from '../../support/bounded-map';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import { newId, type Query } from '../wire/message';

const FIRST_SPREAD_MS = 1000;
const LAST_SPREAD_MS = 30_000;

/** A wait that spreads out the reads which a rate has refused together, the more thinly the more often it has. */
export function rateDelay(tries: number): number {
  return Math.random() * Math.min(FIRST_SPREAD_MS * 2 ** tries, LAST_SPREAD_MS);
}

export class Renewals {
  /** By a read's id: what sends it again. */
  readonly #retries = new BoundedMap<string, () => void>(TABLE_SIZES.readRetries);

  constructor(private readonly clock: Clock) {}

  /** `onSending` hears each id that the read is given. */
  ask(query: Query, to: Connection, onSending?: (id: string) => void): void {
    const { session } = to;
    const send = (tries: number): void => {
      // The next connection gets the reads anew.
      if (to.session !== session) return;
      const id = newId();
      onSending?.(id);
      this.#retries.set(id, () => this.clock.after(rateDelay(tries), () => send(tries + 1)));
      to.transport.send({ '#': id, get: query });
    };
    send(0);
  }

  hearRateLimit(id: string): void {
    this.#retries.get(id)?.();
    this.#retries.delete(id);
  }
}
