/** The way of a put that this process makes: signed, merged, and kept for the relays until they confirm it. */
import type { KeyPair } from '../../crypto/signatures';
import { pause } from '../../peer/clock';
import type { Connections } from '../../peer/connections/connections';
import type { Outboxes } from '../../peer/delivery/outboxes';
import type { Events, Refusal } from '../../peer/events';
import type { Clock, Held } from '../../peer/host';
import { guardianOf, readGraph } from '../../peer/wire/graph';
import { answerTo, newId } from '../../peer/wire/message';
import { endedCopies, type Admitted } from '../../peer/writes/admitted';
import type { Signer } from '../../peer/writes/signer';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { asRefusal, report } from '../../support/errors';
import { contextOf, loggedIn, newContext, type GunMessage, type Root } from '../internals';
import type { Junction } from '../junctions';
import type { Dialling } from '../mesh/dialling';
import type { Merger } from './merger';
import { whenMerged, type Stored } from './stored';

/** What a put brings besides its data. */
export interface Intent {
  /** Whoever was logged in when `put` was called. They may have left by the time GUN has resolved its souls. */
  pair?: KeyPair;
  cert?: unknown;
  /** Called once the put is in memory. */
  onMerged?: () => void;
}

export class LocalPuts {
  /** By a put's `opt` object, which GUN carries to the message. */
  readonly intents = new WeakMap<object, Intent>();

  constructor(
    private readonly root: Root,
    private readonly outward: Junction<GunMessage>,
    private readonly signer: Signer,
    private readonly memory: Held,
    private readonly merger: Merger,
    private readonly stored: Stored,
    private readonly outboxes: Outboxes,
    private readonly connections: Connections,
    private readonly dialling: Dialling,
    private readonly events: Events,
    private readonly clock: Clock,
  ) {}

  hear(message: GunMessage): void {
    const intent = (message.opt && this.intents.get(message.opt)) ?? { cert: message.opt?.cert };
    if (message.opt && !Object.keys(message.opt).length) message.opt = undefined;
    message['#'] ??= newId();
    if (!Object.keys(message.put ?? {}).some(guardianOf)) return this.#putPublic(message);
    this.#put(message, { ...intent, pair: intent.pair ?? loggedIn(this.root) }).catch((thrown: unknown) => {
      report(thrown);
      this.#refuse(message, { error: asRefusal(thrown) });
    });
  }

  /** Public data is GUN's to check and acknowledge. */
  #putPublic(message: GunMessage): void {
    if (!this.outboxes.isEmpty && message['@'] === undefined) {
      message._ = contextOf(message) ?? newContext();
      whenMerged(message._, () => this.#post(message, readGraph(message.put).fields));
    }
    this.outward.pass(message);
  }

  async #put(message: GunMessage, intent: Intent): Promise<void> {
    const { fields, unreadable } = readGraph(message.put);
    const now = this.clock.now();
    const signed = unreadable[0] ?? (await this.signer.sign(fields, { ...intent, now }));
    if (!Array.isArray(signed)) return this.#refuse(message, signed);

    const latest = signed.reduce((state, field) => (field.write ? Math.max(state, field.state) : state), now);
    if (latest === now) return this.#merge(message, signed, intent);
    releaseReads(message);
    await pause(this.clock, Math.ceil(latest - now) + 1);
    return this.#put(message, intent);
  }

  #merge(message: GunMessage, signed: Admitted[], { onMerged }: Intent): void {
    const { connections, events } = this;
    for (const field of signed) {
      const isRepeated = field.state === WAY_POINTER_STATE && this.memory.fieldAt(field.soul, field.key);
      if (!isRepeated) field.newsFrom = 'local';
    }
    // The relay gets even a way pointer that loses here, because the relay may have nothing in that place.
    const all = [...signed, ...endedCopies(signed)];
    const context = Object.assign(this.merger.approve(message, all), { isOwn: true });
    const isAlone = !connections.named.size && !connections.open.size;
    this.stored.watch(context, all, isAlone, (error, ok) => {
      if (error) events.reject({ error }, 'local');
      this.root.on('in', answerTo(message['#'], error, ok));
    });
    whenMerged(context, () => {
      this.#post(message, all);
      onMerged?.();
    });
    this.outward.pass(message);
  }

  #post(message: GunMessage, fields: Field[]): void {
    this.outboxes.post(message['#']!, fields, (connection) => this.dialling.getsBroadcasts(connection));
  }

  #refuse(message: GunMessage, refusal: Refusal): void {
    this.events.reject(refusal, 'local');
    try {
      releaseReads(message);
      this.root.on('in', answerTo(message['#'], refusal.error));
    } catch (thrown) {
      report(thrown);
    }
  }
}

/** Reads of a chain wait for its put. GUN releases them only for a put that it merges. */
function releaseReads(message: GunMessage): void {
  const context = contextOf(message);
  const release = context?.hatch;
  if (context) context.hatch = undefined;
  release?.();
}
