/** The one place where messages leave. Replies, range queries, subscriptions and broadcasts all pass here. */
import { Reading } from '../pipeline/records';
import { asRefusal } from '../support/errors';

import type { Connection } from './connection';
import type { Guard } from './guard';
import { newContext, newId, report, type Listener, type Mesh, type Message, type Peer } from './internals';

/** Messages that may wait, per connection, for an owner's protections to load. */
const MAX_DEFERRED = 20_000;

export class Outbound {
  readonly #say: (message: Message, to?: Peer) => unknown;

  constructor(private readonly guard: Guard) {
    const { mesh } = guard;
    const { say } = mesh;
    this.#say = say.bind(mesh);
    const route = (message: Message, to?: Peer): unknown => {
      try {
        return this.#route(message, to);
      } catch (thrown) {
        // GUN sends from timers, where an exception would end the process.
        return report(thrown);
      }
    };
    const gated: Mesh['say'] = function (message, to) {
      // GUN also uses `say` as its last `out` listener.
      (this as Partial<Listener<Message>> | undefined)?.to?.next(message);
      return route(message, to);
    };
    mesh.say = Object.assign(gated, say);
  }

  /** Sends one of the plugin's own messages. */
  send(message: Message, connection: Connection): void {
    message['#'] ??= newId();
    this.#leave(message, connection, true);
  }

  #route(message: Message, to: Peer | undefined): unknown {
    if (typeof message !== 'object' || !message) return this.#say(message, to);
    const { root, links } = this.guard;
    const ack = message['@'];
    // Storage acknowledges each field to this peer alone.
    if (typeof ack === 'object') return false;
    const seen = ack === undefined ? undefined : root.dup.s[ack];
    if (!message.put && !message.get) {
      // Another peer's acknowledgement must not reach a writer before this peer's own.
      return seen?.owed && !message.dam ? false : this.#say(message, to);
    }
    const context = message._;
    // On Node, GUN's own serialiser would take longer over a put than signing it does.
    if (context?.judged && !context.via && !ack) context.raw ??= JSON.stringify(message);
    // GUN would find an answer's peer by itself, past this gate.
    const peer = to ?? seen?.via ?? seen?.it?._?.via;
    if (peer?.id) return peer === message._?.via ? false : this.#leave(message, links.of(peer), false);
    // Given no one peer, GUN calls back for each.
    return ack && !to ? false : this.#say(message, to);
  }

  #leave(message: Message, connection: Connection, own: boolean): unknown {
    const { peer } = connection;
    let cleared: Message | undefined = message;
    if (!connection.trusted) {
      if (connection.dropIfDeaf()) return false;
      const reading = new Reading(this.guard.watches);
      cleared = this.guard.readGate.clear(message, connection, reading);
      if (reading.loading.length) return this.#defer(message, connection, own, reading);
    }
    if (!cleared) return false;
    if (cleared === message && !own) return this.#say(message, peer);
    const copy = { ...cleared, '#': cleared['#'] ?? newId(), '##': undefined, _: undefined };
    // A hash that is set but not sent keeps GUN from computing one.
    return this.#say(
      { ...copy, '##': 1, _: newContext({ raw: JSON.stringify(copy), yo: message._?.yo }) },
      peer,
    );
  }

  #defer(message: Message, connection: Connection, own: boolean, { loading }: Reading): void {
    const id = message['@'];
    if (connection.deferred >= MAX_DEFERRED) return;
    connection.deferred++;
    Promise.all(loading)
      .then(
        () => this.#leave(message, connection, own),
        (thrown: unknown) => typeof id === 'string' && connection.answer({ '#': id }, asRefusal(thrown)),
      )
      .catch(report)
      .finally(() => connection.deferred--);
  }
}
