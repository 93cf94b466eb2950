/** What the relay passes between other peers: reads that they may be able to answer, answers, and unknown messages. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import { remind } from '../../peer/reads/reminders';
import type { Renewals } from '../../peer/reads/renewals';
import type { Sender } from '../../peer/reads/sender';
import { isSafeName, toGraph } from '../../peer/wire/graph';
import type { Message, Query } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { placeOf } from './queries';
import { isRoutable, type ReturnPaths } from './return-paths';
import { Searches } from './searches';
import type { Subscriptions } from './subscriptions';

/** Clients that are asked for what the relay has, in case they have more, and at once for what it lacks. */
const ASKED_ANYWAY = 3;
const ASKED_IF_LACKING = 16;

/** The parts of a read or its answer that GUN or the plugin acts on. The relay sets those itself. */
const PROTOCOL_PARTS = new Set([
  ...['#', '@', '##', '%', '><', '_', '$', 'put', 'get', 'ok', 'err', 'dam', 'out', 'how', 'DBG', 'FOO'],
  ...['code', 'watch', 'withheld', 'read', 'unit', 'refused'],
]);

/** What an application has added to a message, such as a token. */
function extrasOf(message: Message): Message | undefined {
  const extras = Object.entries(message).filter(([name]) => !PROTOCOL_PARTS.has(name) && isSafeName(name));
  return extras.length ? Object.fromEntries(extras) : undefined;
}

export class Forwarding {
  readonly #searches: Searches;

  constructor(
    private readonly connections: Connections,
    private readonly subscriptions: Subscriptions,
    private readonly sender: Sender,
    private readonly renewals: Renewals,
    private readonly paths: ReturnPaths,
  ) {
    this.#searches = new Searches(connections.open, sender, paths);
  }

  /** Asks other relays, and clients, for what a read wants. A read that comes round again goes no further. */
  ask(given: Message, query: Query, from: Connection, isLacking: boolean): void {
    const id = given['#']!;
    if (this.connections.open.size < 2 || !isRoutable(id)) return;
    const asked = this.#whomToAsk(query, from, isLacking);
    if (!asked.size || !this.paths.add(id, { to: from, id, query })) return;
    const read = { ...extrasOf(given), '#': id, get: query };
    for (const connection of asked) void this.sender.send(read, connection);
    if (isLacking) this.#searches.add(read, from, asked);
  }

  /** Subscribes at a relay, on a new connection, to what this one's clients are subscribed to. */
  renew(relay: Connection): void {
    for (const client of this.subscriptions.unlisted()) if (client !== relay) remind(client);
    for (const { soul, key } of this.subscriptions.places())
      this.renewals.ask({ '#': soul, '.': key }, relay);
  }

  /**
   * A peer has answered a read with data, which subscribes it as in GUN. Passes what was new to the relay back, and
   * returns who asked, if anyone did.
   */
  answered(answer: Message, news: readonly Field[], from: Connection): Connection | undefined {
    const path = this.paths.get(answer['@']!);
    if (!path?.query) return undefined;
    const place = placeOf(path.query);
    if (place) this.subscriptions.add(place, from);
    // Others may hold other keys of a node.
    if (news.some(({ soul, key }) => soul === place?.soul && key === place.key)) path.isFound = true;
    this.passAnswer(answer, answer['@']!, from, news);
    return path.to === from ? undefined : path.to;
  }

  /** Whether an answer is to a message that the relay passed on, and that is no read. */
  isReply(answer: Message): boolean {
    const path = this.paths.get(answer['@']!);
    return path !== undefined && !path.query;
  }

  /**
   * Passes an answer to the peer whose message it is for, with `fields` in place of its data. WebRTC's signalling is a
   * chain of these.
   */
  passAnswer(answer: Message, answered: string, from: Connection, fields: readonly Field[] = []): void {
    const path = this.paths.get(answered);
    if (!path || path.to === from) return;
    const put = fields.length ? toGraph(fields) : undefined;
    if (path.query) {
      // The read gate has not cleared a pattern of souls, so what is said beside its data may tell of protected ones.
      const extras = placeOf(path.query) && extrasOf(answer);
      // The relay has told the reader what it has.
      if (put ?? extras) void this.sender.send({ ...extras, '@': path.id, put }, path.to);
      return;
    }
    // One client must not be able to tell another that its write or read was refused.
    const { isOwnMessage } = path;
    if (answer.err && (!isOwnMessage || answer.read)) return;
    const id = answer['#']!;
    if (isRoutable(id) && this.paths.add(id, { to: from, id, isOwnMessage }))
      void this.sender.send({ ...answer, '@': path.id, '##': undefined, put }, path.to);
  }

  /** An application's own message goes to everyone, as in GUN. */
  broadcast(message: Message, from: Connection): void {
    const id = message['#']!;
    if (!isRoutable(id) || !this.paths.add(id, { to: from, id, isOwnMessage: true })) return;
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
