/** One guarded GUN instance: its parts, and which of them hears each message. */
import type { Signatures } from '../crypto/signatures';
import type { Operator } from '../pipeline/operator';
import { Pipeline } from '../pipeline/pipeline';
import { fromAck } from '../support/errors';
import { textOf } from '../support/json';
import { Answers } from './answers';
import { DAM, type Connection } from './connection';
import { Delivery } from './delivery';
import { Events } from './events';
import { Frames, namesEvent } from './frames';
import { Inbound } from './inbound';
import {
  contextOf,
  listenFirst,
  report,
  type GunModule,
  type Mesh,
  type Message,
  type Root,
} from './internals';
import { Links } from './links';
import { LocalPuts } from './local-puts';
import { LocalReads } from './local-reads';
import type { Settings } from './options';
import { Outbound } from './outbound';
import { Outboxes } from './outboxes';
import { Prover } from './prover';
import { ReadGate } from './read-gate';
import type { Serving } from './serving';
import { Storage } from './storage';
import { Watches } from './watches';

export class Guard {
  readonly clock: () => number;
  readonly mesh: Mesh;
  readonly events = new Events();
  readonly watches = new Watches(this);
  readonly answers = new Answers(this);
  readonly inbound = new Inbound(this);
  readonly localPuts = new LocalPuts(this);
  readonly localReads = new LocalReads(this);
  readonly readGate = new ReadGate(this);
  readonly prover = new Prover(this);
  readonly pipeline: Pipeline;
  readonly operator?: Operator;
  readonly storage: Storage;
  readonly delivery: Delivery;
  readonly frames: Frames;
  readonly outbound: Outbound;
  readonly outboxes: Outboxes;
  readonly links: Links;
  readonly serving?: Serving;
  /** Pass a message on to GUN's own listeners. */
  readonly passIn: (message: Message) => void;
  readonly passOut: (message: Message) => void;

  constructor(
    readonly Gun: GunModule,
    readonly root: Root,
    readonly settings: Settings,
    readonly signatures: Signatures,
    serve?: (guard: Guard) => Serving,
  ) {
    this.clock = () => Gun.state();
    this.mesh = root.opt.mesh ??= Gun.Mesh(root);
    this.pipeline = new Pipeline(signatures, this.watches, settings);
    const { certificates } = this.pipeline;
    this.operator = settings.operator?.({
      certificates,
      now: Date.now,
      isNeeded: (field) => this.watches.covering(field).some(({ needed }) => needed),
    });
    this.delivery = new Delivery(this);
    this.storage = new Storage(this);
    this.frames = new Frames(this);
    this.outbound = new Outbound(this);
    this.outboxes = new Outboxes(this);
    this.links = new Links(this);
    this.serving = serve?.(this);

    this.passIn = listenFirst(root, 'in', (message: Message) => this.#hearIn(message));
    this.passOut = listenFirst(root, 'out', (message: Message) => {
      const isLocalPut = message.put && typeof message.out !== 'function' && !contextOf(message)?.via;
      if (!isLocalPut || !this.localPuts.take(message)) this.passOut(message);
    });
    this.mesh.hear[DAM] = (message, peer) => this.#hearControl(message, this.links.of(peer));

    // Listening for `auth` would make SEA fire it before listeners that are added later in the same tick.
    const { on } = root;
    const { prover } = this;
    root.on = function (event, argument, as) {
      if (event === 'auth') prover.update();
      return on.call(this, event, argument, as);
    };
  }

  #hearIn(message: Message): void {
    const via = contextOf(message)?.via;
    const from = via && this.links.of(via);
    const ack = message['@'];
    if (typeof ack === 'string') {
      if (namesEvent(this.root, ack)) return;
      const seen = this.root.dup.s[ack];
      if (seen) seen.answered = true;
    }
    if (message.put) return this.inbound.hear(message);
    if (message.get && !from) return this.localReads.hear(message, message.get);
    if (message.get && from && this.serving) return this.serving.reads.hear(message, message.get, from);
    if (typeof ack === 'string') return this.#hearAck(message, ack, from);
    const onStored = ack?._?.onStored;
    // GUN waits for a field that a listener refused. Given storage's error, it would answer with it, once a field.
    if (!onStored || (message.err && !ack.merged)) this.passIn(message);
    onStored?.(message);
  }

  /** Hears an acknowledgement or a "not found". */
  #hearAck(message: Message, id: string, from: Connection | undefined): void {
    const { root, answers, outboxes, localReads, delivery } = this;
    const lookup = answers.lookupFor(message, from?.peer);
    if (lookup) return answers.conclude(lookup, message);
    const seen = root.dup.s[id];
    if (from?.trusted) {
      if (message.err) localReads.hearRefusal(message);
      if (!outboxes.settle(message, id, from)) return;
    } else if (from && message.err && seen?.via) {
      // One client must not be able to tell another that its write or read was refused.
      return;
    }
    if (message.err && root.tag[String(message['@'])]) {
      if (from) message.code ??= fromAck(message.err).code;
      // GUN logs each refusal, and would print the whole instance with it.
      Object.defineProperty(message, '$', { value: root.$, writable: true, enumerable: false });
    }
    answers.after(id, () => {
      if (seen) seen.missed = true;
      delivery.resume(message);
    });
  }

  #hearControl(body: Record<string, unknown>, from: Connection): void {
    switch (body.op) {
      case 'hello':
        return this.serving?.challenger.hearHello(body, from);
      case 'challenge':
        return void this.prover.hearChallenge(body, from).catch(report);
      case 'proof':
        return void this.serving?.challenger.hearProof(body, from).catch(report);
      case 'welcome':
        return this.prover.hearWelcome(body, from);
      case 'forget':
        return from.trusted ? this.watches.forget(textOf(body.name) ?? '') : undefined;
      case 'withheld':
        if (from.trusted)
          this.events.reject({ error: fromAck(body.err), soul: `~${textOf(body.owner)}` }, 'relay', 'read');
    }
  }
}
