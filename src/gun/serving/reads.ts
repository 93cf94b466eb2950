/** Other peers' reads on their way in. */
import { Reading, whenLoaded } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import { BoundedMap } from '../../support/bounded-map';
import { asRefusal, type CertifyError } from '../../support/errors';
import { textOf } from '../../support/json';
import type { Connection } from '../connection';
import type { Guard } from '../guard';
import { report, type Message, type Query } from '../internals';
import type { Subscribers } from './subscribers';

const RECENT_READS = 1024;

export class Reads {
  /** What clients asked for lately, for a trusted relay that connects a moment too late. */
  readonly #recent = new BoundedMap<string, Message>(RECENT_READS);

  constructor(
    private readonly guard: Guard,
    private readonly subscribers: Subscribers,
  ) {}

  hear(message: Message, query: Query, connection: Connection): void {
    const { watches, readGate } = this.guard;
    const limited = connection.trusted ? undefined : connection.meter?.read();
    if (limited) {
      connection.inbox.rest();
      return this.#refuse(message, query, connection, limited);
    }
    const soul = textOf(query['#']);
    if (message.watch && soul) {
      return connection.inbox.occupy(
        1,
        this.subscribers.serve(message, { soul, key: textOf(query['.']) }, connection),
      );
    }
    if (connection.trusted) return this.#pass(message, query, connection);

    const reading = new Reading(watches);
    const refusal = readGate.refusalOf(query, connection, reading);
    const { proving } = connection.session;
    if (!reading.loading.length && !refusal) return this.#pass(message, query, connection);
    const decide = async (): Promise<void> => {
      const judge = (): Promise<CertifyError | undefined> =>
        whenLoaded(watches, (again) => readGate.refusalOf(query, connection, again)).catch(asRefusal);
      let final = await judge();
      // A user who has just logged in asks before their proof has arrived.
      if (final && proving) final = await proving.then(judge);
      if (final) this.#refuse(message, query, connection, final);
      else this.#pass(message, query, connection);
    };
    connection.inbox.occupy(1, decide().catch(report));
  }

  catchUp(connection: Connection): void {
    for (const [id, message] of this.#recent.entries()) {
      if (this.guard.root.dup.s[id]) this.guard.outbound.send(message, connection);
      else this.#recent.delete(id);
    }
  }

  #pass(message: Message, query: Query, from: Connection): void {
    const { root, delivery, links, outbound, storage, settings } = this.guard;
    const id = message['#']!;
    const trusted = links.trusted();
    if (links.configured.size || settings.trust.size) {
      const again = { '#': id, get: query };
      if (!from.trusted && JSON.stringify(query).length < 1024) this.#recent.set(id, again);
      // AXE asks a few peers at a time and stops early, so a trusted relay might never be asked.
      if (root.axe?.up) for (const relay of trusted) if (relay !== from) outbound.send({ ...again }, relay);
    }
    delivery.resume(message);
    const nobodyWill = !storage.exists && !trusted.length && !root.dup.s[id]?.answered;
    if (nobodyWill && ownerOf(textOf(query['#']) ?? '')) outbound.send({ '@': id }, from);
  }

  #refuse(message: Message, query: Query, connection: Connection, error: CertifyError): void {
    connection.session.withheld = true;
    this.guard.events.reject({ error, soul: textOf(query['#']), key: textOf(query['.']) }, 'peer', 'read');
    connection.answer(message, error);
  }
}
