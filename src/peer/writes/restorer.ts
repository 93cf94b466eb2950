/** Looks for the newest value that counts in a place: in storage, and then at the trusted peers. */
import type { Field } from '../../pipeline/field';
import { fromAck, isPassing } from '../../support/errors';
import { pause } from '../clock';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Clock, Display, Held, Place } from '../host';
import type { Settings } from '../options';
import type { Renewals } from '../reads/renewals';
import type { Inquiries } from '../records/inquiries';
import type { Lookups } from '../records/lookups';
import type { Watches } from '../records/watches';

/** A peer that has yet to hear the record answers with the void field again. It is asked anew after each of these. */
const PROMPT_RETRIES_MS = [50, 150, 300];
const LATE_RETRIES_MS = [1000, 4000, 15_000];

export interface Search extends Required<Place> {
  /** What was shown there, if it no longer counts. */
  void?: Field;
  /** What was hidden there, if it may count again. */
  hidden?: Field;
}

export class Restorer {
  constructor(
    private readonly display: Display,
    private readonly held: Held,
    private readonly watches: Watches,
    private readonly inquiries: Inquiries,
    private readonly lookups: Lookups,
    private readonly renewals: Renewals,
    private readonly connections: Connections,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  /** Listeners hear nothing until it ends, so that they get the restored value and no `null` before it. */
  async restore(search: Search): Promise<void> {
    const { soul, key } = search;
    const place = { soul, key };
    const before = search.void ?? this.held.fieldAt(soul, key);
    try {
      await this.display.reload(
        place,
        search.hidden,
        this.watches.covering(place).length || this.watches.isGroup(soul) ? 'lookup' : 'answer',
      );
      await Promise.all(this.connections.trusted().map((connection) => this.#persist(search, connection)));
    } finally {
      this.display.announce(place, before);
    }
  }

  /** For a void field that was never shown here. A stock relay would answer with it for good, so it is not asked. */
  async askAround(search: Search): Promise<void> {
    const waits = [...PROMPT_RETRIES_MS, ...LATE_RETRIES_MS];
    const relays = this.connections.trusted().filter(({ session }) => session.hasPlugin && !session.copies);
    await Promise.all(relays.map((relay) => this.#askUntilClean(search, relay, waits, true)));
  }

  async #persist(search: Search, connection: Connection): Promise<void> {
    if (await this.#askUntilClean(search, connection, [0, ...PROMPT_RETRIES_MS], false)) return;
    void this.#askUntilClean(search, connection, LATE_RETRIES_MS, true);
  }

  /** Returns whether the peer has answered, and not with the void field. */
  async #askUntilClean(
    search: Search,
    connection: Connection,
    waits: number[],
    bearsSilence: boolean,
  ): Promise<boolean> {
    for (const wait of waits) {
      if (wait) await pause(this.clock, wait);
      // The next connection repeats this peer's reads.
      if (!connection.open) return true;
      const heard = new Map<string, number>();
      let last = await this.#ask(search, connection, heard);
      // A large block needs more reads than a relay's rate lets through in a few tries.
      while (bearsSilence && connection.open && last?.err && isPassing(fromAck(last.err))) {
        await this.renewals.turn(connection);
        last = await this.#ask(search, connection, heard);
      }
      const isVoidAgain = search.void !== undefined && heard.get(search.key) === search.void.state;
      if (last && !isVoidAgain && last.code !== 'rate-limited' && last.code !== 'unavailable') return true;
      if (!last && !bearsSilence) return false;
    }
    return false;
  }

  #ask({ soul, key }: Search, to: Connection, heard: Map<string, number>): ReturnType<Lookups['within']> {
    const { lookupTimeout } = this.settings;
    const [watch] = this.watches.covering({ soul, key });
    // A record may be readable only with the certificate that names its list.
    if (watch) return this.inquiries.lookUp({ ...watch, key }, to, lookupTimeout, heard);
    const lookup = Object.assign(this.lookups.open(to, 'answer'), { heard });
    to.transport.send({ '#': lookup.id, get: { '#': soul, '.': key } });
    return this.lookups.within(lookup, lookupTimeout);
  }
}
