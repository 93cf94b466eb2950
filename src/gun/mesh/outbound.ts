/** Where GUN's messages leave. Whatever carries a read or data is given to the sender, one peer at a time. */
import type { Connection } from '../../peer/connections/connection';
import type { Unconfirmed } from '../../peer/delivery/unconfirmed';
import type { Role } from '../../peer/host';
import type { Sender } from '../../peer/reads/sender';
import { NOTES_SOUL, readGraph, toGraph } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import { report } from '../../support/errors';
import { newContext, type GunMessage, type GunPeer, type Listener, type Mesh, type Root } from '../internals';
import type { Junction } from '../junctions';
import type { Debts } from '../puts/debts';
import type { Sockets } from './sockets';

/** A peer that serves no clients is no bridge between relays: the second would answer with this peer's rights. */
export function mayForwardRead(role: Role, from: Connection, to: Connection): boolean {
  return role.serves() || from.direction === 'inbound' || to.direction === 'inbound';
}

function withoutNotes(message: GunMessage): GunMessage {
  const nodes = Object.entries(message.put ?? {}).filter(([soul]) => soul !== NOTES_SOUL);
  const put = nodes.length ? Object.fromEntries(nodes) : undefined;
  return { ...message, put, '##': undefined, _: newContext({ via: message._?.via }) };
}

export class Outbound {
  readonly #say: (message: GunMessage, to?: GunPeer) => unknown;

  constructor(
    private readonly root: Root,
    mesh: Mesh,
    beforeCore: Junction<GunMessage>,
    private readonly sockets: Sockets,
    private readonly sender: Sender,
    private readonly unconfirmed: Unconfirmed,
    private readonly debts: Debts,
    private readonly role: Role,
  ) {
    const { say } = mesh;
    this.#say = say.bind(mesh);
    const route = (message: GunMessage, to?: GunPeer): unknown => {
      try {
        return this.#route(message, to);
      } catch (thrown) {
        // GUN sends from timers, where an exception would end the process.
        return report(thrown);
      }
    };
    const gated: Mesh['say'] = function (message, to) {
      // GUN also uses `say` as its last `out` listener.
      (this as Partial<Listener<GunMessage>> | undefined)?.to?.next(message);
      return route(message, to);
    };
    mesh.say = Object.assign(gated, say);
    // The plugin's own messages have been cleared already, and are not for GUN's core.
    beforeCore.handle = (message) => {
      const to = message._?.to;
      if (to) this.#sayCopy(message, to);
      else beforeCore.pass(message);
    };
  }

  #route(message: GunMessage, to: GunPeer | undefined): unknown {
    if (typeof message !== 'object' || !message) return this.#say(message, to);
    const ack = message['@'];
    // Storage acknowledges each field to this peer alone.
    if (typeof ack === 'object') return false;
    if (!message.put && !message.get) return this.debts.lets(message) && this.#say(message, to);
    const context = message._;
    // A peer's notes name places that may be protected.
    if (message.put?.[NOTES_SOUL]) return this.#route(withoutNotes(message), to);
    if (context?.isPosted && !to && !this.#hasUntrusted()) return false;
    // On Node, GUN's own serialiser would take longer over a put than signing it does.
    if (context?.judged && !context.via && !ack) context.raw ??= JSON.stringify(message);
    // GUN would find an answer's peer by itself, past the sender.
    const seen = ack === undefined ? undefined : this.root.dup.s[ack];
    const peer = to ?? seen?.via ?? seen?.it?._?.via;
    if (peer?.id) return peer !== context?.via && this.#leave(message, peer);
    // Given no one peer, GUN calls back for each.
    return ack && !to ? false : this.#say(message, to);
  }

  /** Returns `false` if nothing was sent, which makes AXE ask another peer. */
  #leave(given: GunMessage, peer: GunPeer): unknown {
    const to = this.sockets.of(peer);
    const message = to.trusted && given.put ? this.#withoutUnconfirmed(given, to) : given;
    if (!message) return false;
    const via = message._?.via;
    if (message.get && via && !mayForwardRead(this.role, this.sockets.of(via), to)) return false;
    let result: unknown = false;
    void this.sender.post({
      message,
      to,
      contents: message._?.isOwn ? 'own' : 'held',
      carry: (cleared) =>
        (result = cleared === given ? this.#say(message, peer) : this.#sayCopy(cleared, peer)),
    });
    return result;
  }

  #hasUntrusted(): boolean {
    return Object.values(this.root.opt.peers).some((peer) => peer && !this.sockets.of(peer).trusted);
  }

  /** A put reaches a relay whole, from its outbox. A part of it must not slip through in a batch of AXE's, or an answer. */
  #withoutUnconfirmed(message: GunMessage, to: Connection): GunMessage | undefined {
    if (message._?.isPosted) return undefined;
    // A stock relay without a disk has nothing to answer its clients with but such answers.
    if (this.unconfirmed.isEmpty || (message['@'] && !to.session.hasPlugin)) return message;
    const { fields, empty } = readGraph(message.put);
    const rest = fields.filter((field) => !this.unconfirmed.holds(field));
    if (rest.length === fields.length) return message;
    return rest.length ? { ...message, put: toGraph(rest, empty) } : undefined;
  }

  #sayCopy(message: GunMessage, peer: GunPeer): unknown {
    const copy = { ...message, '#': message['#'] ?? newId(), '##': undefined, _: undefined };
    const context = newContext({ raw: JSON.stringify(copy), yo: message._?.yo });
    // A hash that is set but not sent keeps GUN from computing one.
    return this.#say({ ...copy, '##': 1, _: context }, peer);
  }
}
