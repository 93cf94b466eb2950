/** What the relay passes between other peers: reads that they may be able to answer, answers, and unknown messages. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import { remind } from '../../peer/reads/reminders';
import type { Renewals } from '../../peer/reads/renewals';
import type { Sender } from '../../peer/reads/sender';
import type { Message, Query } from '../../peer/wire/message';
import { placeOf } from './queries';
import { isRoutable, type ReturnPaths } from './return-paths';
import type { Subscriptions } from './subscriptions';

/** Clients that are asked for what the relay has, in case they have more, and for what it lacks. */
const ASKED_ANYWAY = 3;
const ASKED_IF_LACKING = 16;

export class Forwarding {
  constructor(
    private readonly connections: Connections,
    private readonly subscriptions: Subscriptions,
    private readonly sender: Sender,
    private readonly renewals: Renewals,
    private readonly paths: ReturnPaths,
  ) {}

  /** Asks other relays, and a few clients, for what a read wants. A read that comes round again goes no further. */
  ask(id: string, query: Query, from: Connection, isLacking: boolean): void {
    if (this.connections.open.size < 2 || !isRoutable(id)) return;
    const asked = this.#whomToAsk(query, from, isLacking);
    if (!asked.size || !this.paths.add(id, { to: from, id, query })) return;
    const read = { '#': id, get: query };
    for (const connection of asked) void this.sender.send(read, connection);
  }

  /** Subscribes at a relay, on a new connection, to what this one's clients are subscribed to. */
  renew(relay: Connection): void {
    for (const client of this.subscriptions.unlisted()) if (client !== relay) remind(client);
    for (const { soul, key } of this.subscriptions.places())
      this.renewals.ask({ '#': soul, '.': key }, relay);
  }

  /** A peer has answered a read with data, which subscribes it as in GUN. Returns who asked, if anyone did. */
  answered(id: string, from: Connection): Connection | undefined {
    const path = this.paths.get(id);
    const place = path?.query && placeOf(path.query);
    if (place) this.subscriptions.add(place, from);
    return path?.query && path.to !== from ? path.to : undefined;
  }

  passBack(answer: Message, asker: Connection): void {
    void this.sender.send(answer, asker);
  }

  /** Passes an answer without data to the peer whose message it is for. WebRTC's signalling is a chain of these. */
  passAnswer(answer: Message, answered: string, from: Connection): void {
    const path = this.paths.get(answered);
    // The relay has told a reader what it has. And one client must not be able to tell another of a refusal.
    if (!path || path.query || path.to === from || answer.err || path.to.dropIfDeaf()) return;
    const id = answer['#']!;
    if (isRoutable(id) && this.paths.add(id, { to: from, id }))
      path.to.transport.send({ ...answer, '@': path.id });
  }

  /** An application's own message goes to everyone, as in GUN. */
  broadcast(message: Message, from: Connection): void {
    const id = message['#']!;
    if (!isRoutable(id) || !this.paths.add(id, { to: from, id })) return;
    for (const connection of this.connections.open)
      if (connection !== from && !connection.dropIfDeaf()) connection.transport.send(message);
  }

  #whomToAsk(query: Query, from: Connection, isLacking: boolean): Set<Connection> {
    const { connections, subscriptions } = this;
    const place = placeOf(query);
    const count = isLacking ? ASKED_IF_LACKING : ASKED_ANYWAY;
    const asked = new Set(place ? subscriptions.takeUnasked(place, count, from) : []);
    for (const connection of isLacking ? connections.open : []) {
      if (asked.size >= count) break;
      if (connection !== from) asked.add(connection);
    }
    // A relay whose store is copied here has nothing more, unless its own peers do.
    for (const relay of [...connections.trusted(), ...connections.relays]) {
      if (isLacking || !relay.session.isCopied) asked.add(relay);
      else asked.delete(relay);
    }
    asked.delete(from);
    return asked;
  }
}
