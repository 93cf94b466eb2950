/** The way of a put that this process makes: signed, merged, and kept for the relays until they confirm it. */
import type { KeyPair } from '../../crypto/signatures';
import { pause } from '../../peer/clock';
import type { Connections } from '../../peer/connections/connections';
import type { Delivery } from '../../peer/delivery/delivery';
import type { Events, Refusal } from '../../peer/events';
import type { Held } from '../../peer/host';
import type { Timekeeper } from '../../peer/time/timekeeper';
import { guardianOf } from '../../peer/wire/graph';
import { answerTo, newId } from '../../peer/wire/message';
import { endedCopies, type Admitted } from '../../peer/writes/admitted';
import { mayFollowAhead } from '../../peer/writes/dated-ahead';
import type { Signer } from '../../peer/writes/signer';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { asRefusal, report, type CertifyError } from '../../support/errors';
import { contextOf, loggedIn, newContext, type GunMessage, type Root } from '../internals';
import type { Junction } from '../junctions';
import { LongNames } from './long-names';
import type { Merger } from './merger';
import type { Posts } from './posts';
import type { Reply } from './reply';
import { whenMerged, type Stored } from './stored';

const TICK = 0.01;

/** What a put brings besides its data. */
export interface Intent {
  /** The pair that `put` was given, or whoever was logged in when it was called. They may have left by the time GUN has resolved its souls. */
  pair?: KeyPair;
  cert?: unknown;
  erases?: boolean;
  /** The clock's offset when it dated the put. Absent if the caller chose the date. */
  offset?: number;
  reply?: Reply;
  /** Called once the put is in memory. */
  onMerged?: () => void;
}

export class LocalPuts {
  /** By a put's `opt` object, which GUN carries to the message. */
  readonly intents = new WeakMap<object, Intent>();
  /** How many fields have been dated after one that is ahead. It orders those that follow the same one. */
  #followers = 0;
  readonly #longNames: LongNames;

  constructor(
    private readonly root: Root,
    private readonly outward: Junction<GunMessage>,
    private readonly signer: Signer,
    private readonly memory: Held,
    private readonly merger: Merger,
    private readonly stored: Stored,
    private readonly posts: Posts,
    private readonly connections: Connections,
    private readonly delivery: Delivery,
    private readonly events: Events,
    private readonly clock: Timekeeper,
  ) {
    this.#longNames = new LongNames(connections, events);
  }

  hear(message: GunMessage): void {
    const intent = (message.opt && this.intents.get(message.opt)) ?? { cert: message.opt?.cert };
    if (message.opt && !Object.keys(message.opt).length) message.opt = undefined;
    message['#'] ??= newId();
    if (!Object.keys(message.put ?? {}).some(guardianOf)) return this.#putPublic(message, intent);
    this.#put(message, { ...intent, pair: intent.pair ?? loggedIn(this.root) }).catch((thrown: unknown) => {
      report(thrown);
      this.#refuse(message, { error: asRefusal(thrown) }, intent);
    });
  }

  /** Public data within the limits is GUN's to check and acknowledge. */
  #putPublic(message: GunMessage, intent: Intent): void {
    if (message['@'] !== undefined) return this.outward.pass(message);
    const { fields, unreadable } = this.signer.read(message.put);
    const oversized = unreadable.find(({ error }) => error.code === 'too-large');
    if (oversized) return this.#refuse(message, oversized, intent);
    if (this.posts.isTaking) {
      message._ = contextOf(message) ?? newContext();
      this.posts.expect(message, message._, fields, intent.reply);
    }
    this.outward.pass(message);
  }

  async #put(message: GunMessage, intent: Intent): Promise<void> {
    // A certificate is judged by the clock, so its put waits for a first connection too.
    const settling = this.delivery.clockSettling(Boolean(intent.cert));
    if (settling) await settling;
    const { fields, unreadable } = this.signer.read(message.put);
    const now = this.clock.now();
    const correction = this.clock.offset - (intent.offset ?? this.clock.offset);
    if (correction) for (const field of fields) field.state = Math.min(field.state + correction, now);
    if (intent.offset !== undefined) for (const field of fields) this.#dateAfterHeld(field, now);
    const signed = unreadable[0] ?? (await this.signer.sign(fields, { ...intent, now }));
    if (!Array.isArray(signed)) return this.#refuse(message, signed, intent);

    const waiting = signed.filter(({ write, timing }) => write && timing !== 'ahead');
    const latest = waiting.reduce((state, field) => Math.max(state, field.state), now);
    if (latest === now) return this.#merge(message, signed, intent);
    releaseReads(message);
    await pause(this.clock, Math.ceil(latest - now) + 1);
    return this.#put(message, intent);
  }

  /** What a fast clock has dated would otherwise outrank every write to its place until that date. */
  #dateAfterHeld(field: Field, now: number): void {
    const held = this.memory.stateOf(field.soul, field.key) ?? -Infinity;
    if (held > now && guardianOf(field.soul) && mayFollowAhead(field))
      field.state = held + ++this.#followers * TICK;
  }

  #merge(message: GunMessage, signed: Admitted[], { onMerged, reply }: Intent): void {
    const { connections, events } = this;
    for (const field of signed) {
      const isRepeated = field.state === WAY_POINTER_STATE && this.memory.fieldAt(field.soul, field.key);
      if (!isRepeated) field.newsFrom = 'local';
    }
    // The relay gets even a way pointer that loses here, because the relay may have nothing in that place.
    const all = [...signed, ...endedCopies(signed)];
    const context = Object.assign(this.merger.approve(message, all), { isOwn: true });
    const isAlone = !connections.named.size && !connections.open.size;
    this.#longNames.check(signed);
    this.posts.expect(message, context, all, reply);
    this.stored.watch(context, all, isAlone, (error, ok) => {
      if (error && !this.posts.isOnline) events.reject({ error }, 'local');
      this.#answer(message, reply, error, ok);
    });
    if (onMerged) whenMerged(context, onMerged);
    this.outward.pass(message);
  }

  #refuse(message: GunMessage, refusal: Refusal, { reply }: Intent): void {
    this.events.reject(refusal, 'local');
    try {
      releaseReads(message);
      this.#answer(message, reply, refusal.error);
    } catch (thrown) {
      report(thrown);
    }
  }

  /** GUN stops listening nine seconds after it has made a message, and does not tell the callback. */
  #answer({ '#': id }: GunMessage, reply: Reply | undefined, error?: CertifyError, ok?: unknown): void {
    const answer = answerTo(id, error, ok);
    const isHeard = this.root.tag[id!] !== undefined;
    this.root.on('in', answer);
    if (!isHeard && !reply?.isAnswered) reply?.filter(answer);
  }
}

/** Reads of a chain wait for its put. GUN releases them only for a put that it merges. */
function releaseReads(message: GunMessage): void {
  const context = contextOf(message);
  const release = context?.hatch;
  if (context) context.hatch = undefined;
  release?.();
}
