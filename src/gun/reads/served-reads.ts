/** GUN's part in another peer's read that may be made: its memory and storage answer, and the trusted relays are asked. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Holdings, Role } from '../../peer/host';
import { remind } from '../../peer/reads/reminders';
import type { Renewals } from '../../peer/reads/renewals';
import { newId, type Message, type Query } from '../../peer/wire/message';
import { ownerOf } from '../../policy/location';
import { BoundedMap } from '../../support/bounded-map';
import { textOf } from '../../support/json';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { GunMessage, GunPeer, Root } from '../internals';
import type { Junction } from '../junctions';
import { mayForwardRead } from '../mesh/outbound';
import type { Merger } from '../puts/merger';

const MAX_QUERY = 1024;

interface Subscriber {
  via?: GunPeer;
  queries: BoundedMap<string, Query>;
  /** Some of its reads have left the table. */
  hasForgotten?: boolean;
}

export class ServedReads {
  /** What clients asked for lately, for a trusted relay that connects a moment too late. */
  readonly #recent = new BoundedMap<string, Message>(TABLE_SIZES.recentReads);
  /** What each open connection has asked for. A relay forgets this one's subscriptions when their connection ends. */
  readonly #standing = new Map<Connection, Subscriber>();

  constructor(
    private readonly root: Root,
    private readonly core: Junction<GunMessage>,
    private readonly merger: Merger,
    private readonly memory: Holdings,
    private readonly connections: Connections,
    private readonly renewals: Renewals,
    private readonly role: Role,
  ) {
    connections.onClosed.add((connection) => this.#standing.delete(connection));
  }

  serve(read: GunMessage, query: Query, from: Connection): void {
    const { root, connections } = this;
    const id = read['#']!;
    const trusted = connections.trusted();
    if (connections.trustsAny) {
      const again = { '#': id, get: query };
      const text = JSON.stringify(query);
      if (text.length < MAX_QUERY) {
        if (!from.trusted) this.#recent.set(id, again);
        if (from.open) this.#subscriberOf(from, read).queries.set(text, query, text.length);
      }
      // AXE asks a few peers at a time and stops early, so a trusted relay might never be asked.
      for (const relay of root.axe?.up ? trusted : [])
        if (relay !== from && mayForwardRead(this.role, from, relay)) relay.transport.send(again);
    }
    this.merger.resume(read, this.core);
    const nobodyWill = !this.memory.hasStorage && !trusted.length && !root.dup.s[id]?.answered;
    if (nobodyWill && ownerOf(textOf(query['#']) ?? '')) from.transport.send({ '#': newId(), '@': id });
  }

  catchUp(connection: Connection): void {
    for (const [id, read] of this.#recent.entries()) {
      if (this.root.dup.s[id]) connection.transport.send(read);
      else this.#recent.delete(id);
    }
    for (const [from, subscriber] of this.#standing)
      if (from !== connection && mayForwardRead(this.role, from, connection))
        this.#renew(from, subscriber, connection);
  }

  /** Asks under new ids, which no relay takes for duplicates. GUN passes the answers to the subscriber, as it did the first. */
  #renew(from: Connection, { via, queries, hasForgotten }: Subscriber, relay: Connection): void {
    if (hasForgotten) remind(from);
    for (const [, query] of queries.entries())
      this.renewals.ask(query, relay, (id) => (this.root.dup.track(id).via = via));
  }

  #subscriberOf(from: Connection, read: GunMessage): Subscriber {
    const subscriber: Subscriber = this.#standing.get(from) ?? {
      via: read._?.via,
      queries: new BoundedMap(TABLE_SIZES.forwardedReadBytes, () => (subscriber.hasForgotten = true)),
    };
    this.#standing.set(from, subscriber);
    return subscriber;
  }
}
