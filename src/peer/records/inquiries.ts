/** Asks other peers for a watch's records and their updates, and notes who has answered. */
import type { Signatures } from '../../crypto/signatures';
import { isProtectionsSoul } from '../../pipeline/records';
import { refuse } from '../../support/errors';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Clock, Role } from '../host';
import type { Settings } from '../options';
import type { Message } from '../wire/message';
import type { Lookup, Lookups } from './lookups';
import type { Watch } from './watch';

/** How long a relay goes on listening for protections that a trusted peer owes it, before it asks again. */
const PATIENCE_MS = 30_000;

export class Inquiries {
  constructor(
    private readonly connections: Connections,
    private readonly lookups: Lookups,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  /** Untrusted relays are asked too, because a record proves itself. Only their "not found" means nothing. */
  async askAll(watch: Watch): Promise<void> {
    const { connections, clock, settings } = this;
    const deadline = clock.now() + settings.lookupTimeout;
    await connections.starting();
    watch.asked = true;
    for (const relay of connections.relays) if (!relay.trusted) this.#send(watch, relay);
    const asks = connections.trusted().map(async (connection) => {
      const last = await this.lookUp(watch, connection, deadline - clock.now());
      if (last && !last.err) return;
      // A client's relay judges its writes again. Nobody does that for a relay.
      if (last && this.role.serves())
        refuse('unavailable', 'A trusted relay would not say what is revoked. Try again.');
      clock.after(settings.lookupTimeout, () => connection.open && this.askAgain(watch, connection));
    });
    await Promise.all(asks);
  }

  /** Nothing waits for this, but a relay needs to know when it has heard an owner's protections. */
  askAgain(watch: Watch, connection: Connection): void {
    if (!connection.trusted || !this.role.serves() || !isProtectionsSoul(watch.soul))
      return this.#send(watch, connection);
    const { session, trustedAs } = connection;
    void this.lookUp(watch, connection, PATIENCE_MS).then((last) => {
      if (last) return;
      // The peer may have come back on a new socket before this one was found dead, and so will not be asked anew.
      const next =
        connection.session === session
          ? session.hasPlugin && connection
          : this.connections.trusted().find((other) => other.trustedAs === trustedAs);
      if (next) this.askAgain(watch, next);
    });
  }

  /** Asks a trusted peer that may now tell more than it did. */
  refresh(watch: Watch, connection: Connection): Promise<unknown> {
    return this.lookUp(watch, connection, this.settings.lookupTimeout);
  }

  /** Asks one trusted peer. Resolves with its last answer once all are merged, or with nothing after `ms`. */
  lookUp(
    watch: Watch,
    connection: Connection,
    ms: number,
    heard?: Lookup['heard'],
  ): Promise<Message | undefined> {
    const { session, trustedAs: name = '' } = connection;
    const lookup = Object.assign(this.lookups.open(connection), { heard });
    this.#send(watch, connection, lookup.id);
    const outcome = this.lookups.within(lookup, ms).then((last) => {
      // A stock peer without storage never says "not found", and keeps nothing from anyone. Only relays keep others' records.
      const hasNone = session.hasPlugin
        ? connection.direction === 'inbound' && !session.serves
        : session.hasSpoken;
      if (last ? !last.err : hasNone) {
        watch.answered = true;
        watch.owed.delete(name);
      }
      return last;
    });
    watch.owed.set(name, outcome);
    return outcome;
  }

  /** To a stock peer this is an ordinary read. Its id is unguessable, or a stranger could use it up first. */
  #send({ soul, key, wave, namedBy: grant }: Watch, to: Connection, id = this.signatures.nonce(9)): void {
    const namedBy = grant && { owner: grant.owner, text: grant.wire };
    const watch = to.trusted ? { wave, namedBy } : { namedBy };
    if (!to.dropIfDeaf()) to.transport.send({ '#': id, get: { '#': soul, '.': key }, watch });
  }
}
