/** The writes that one trusted peer has yet to acknowledge: sending them, pacing them, and sending them again. */
import type { Signatures } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import { andThen } from '../../support/async';
import { BoundedMap } from '../../support/bounded-map';
import { CertifyError, fromAck, isPassing, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isRecord, textOf } from '../../support/json';
import { MIB } from '../../support/limits';
import type { Connection } from '../connections/connection';
import type { Refusal } from '../events';
import type { Clock } from '../host';
import type { Sender } from '../reads/sender';
import type { Lookups } from '../records/lookups';
import { bytesOf, toGraph } from '../wire/graph';
import type { Message } from '../wire/message';
import { Pacer } from './pacer';
import { readBack } from './read-back';
import { RecordOrder } from './record-order';

/** For the writes that nobody waits for. Past this the oldest are left to be pulled by a read. */
const SPARE_BYTES = 8 * MIB;
/** Others' writes that have piled up leave a part at a time. All at once, they would crowd out the peer's lookups. */
const BACKLOG = { count: 256, everyMs: 50 };
/** A relay that tells no limit just closes the socket on a large frame. So does a bad network, so that counts for less. */
const STRIKES = { out: 6, forSize: 3, suspectBytes: 64 * 1024, withinMs: 5000 };
/** A stock relay without a disk acknowledges nothing. One that has acknowledged anything gets far longer. */
const SILENCE = { everyMs: 3000, probes: 2, probesIfAcking: 20 };

const TOO_LARGE = new CertifyError('too-large', 'The put is too large for the relay. Send less at once.');

const DROPPED = new CertifyError(
  'relay-policy',
  'The relay has dropped the put without an answer. A stock relay does that if it cannot read the certificate. Add the plugin to the relay.',
);

export interface Write {
  fields: readonly Field[];
  /** To be taken whole or not at all. */
  isUnit?: boolean;
  /** Set if this process made the put: the id that its writer knows, and the message's other parts. */
  own?: Message;
  /** Its place among this device's puts. */
  order?: number;
  /** Whether it may be sent yet. By default it may. */
  mayLeave?: () => boolean;
  /** Returns a promise if a refusal is not final until that ends. If it rejects, the write is sent again. */
  reconsider?: (error: CertifyError) => Promise<void> | undefined;
  /** Whether it is to be sent again after a refusal that may pass. By default it is. */
  mayRetry?: (error: CertifyError, tries: number) => boolean;
}

/** How a write has left an outbox. */
export type Outcome = { ack: Message } | { refusal: Refusal } | 'unanswered';

interface Waiting {
  write: Write;
  /** The id under which it is on its way. */
  id?: string;
  sentAt?: number;
  /** It has been refused, and its writer is looking for another way. */
  isReconsidered?: boolean;
  tries: number;
  strikes: number;
  probes: number;
}

export class Outbox {
  readonly onOutcome = new Hook<[Write, Outcome]>();
  /** A write is going to be sent again, for the first time. */
  readonly onPostponed = new Hook<[Write, Refusal]>();
  connection?: Connection;
  readonly #waiting = new Map<Write, Waiting>();
  readonly #sent = new Map<string, Waiting>();
  readonly #spare = new BoundedMap<Write, true>(SPARE_BYTES, (write) => this.remove(write));
  readonly #pacer: Pacer<Waiting>;
  readonly #order = new RecordOrder<Waiting>((waiting) => this.#send(waiting));
  #stopProbing?: () => void;
  #stopFlushing?: () => void;
  #isAcking = false;

  constructor(
    private readonly sender: Sender,
    private readonly signatures: Signatures,
    private readonly lookups: Lookups,
    private readonly clock: Clock,
    private readonly isRecord: (field: Field) => boolean,
    private readonly isClosed: (field: Field) => boolean,
    /** The two relays trust each other, so every write goes across, and not only this process's own. */
    public federated: boolean,
  ) {
    this.#pacer = new Pacer(clock, (waiting) => this.#send(waiting));
  }

  has(write: Write): boolean {
    return this.#waiting.has(write);
  }

  isOnItsWay(write: Write): boolean {
    return this.#waiting.get(write)?.id !== undefined;
  }

  /** Keeps a write until it has an outcome. It leaves with the next `send` or `flush`. */
  add(write: Write): void {
    const waiting = { write, tries: 0, strikes: 0, probes: 0 };
    this.#waiting.set(write, waiting);
    if (write.own && write.fields.some(this.isRecord)) this.#order.addRecord(waiting);
  }

  send(write: Write): void {
    const waiting = this.#waiting.get(write);
    if (waiting) this.#send(waiting);
  }

  /** From now on, the write is kept only while there is room. */
  spare(write: Write): void {
    if (this.has(write)) this.#spare.set(write, true, bytesOf(write.fields));
  }

  remove(write: Write): void {
    const waiting = this.#waiting.get(write);
    if (!waiting) return;
    this.#waiting.delete(write);
    this.#spare.delete(write);
    this.#sent.delete(waiting.id ?? '');
    this.#pacer.remove(waiting);
    this.#order.remove(waiting);
  }

  flush(): void {
    const backlog: Waiting[] = [];
    for (const waiting of this.#waiting.values())
      if (waiting.write.own) this.#send(waiting);
      else backlog.push(waiting);
    this.#stopFlushing?.();
    this.#sendInParts(backlog);
  }

  #sendInParts(backlog: Waiting[]): void {
    for (const { write } of backlog.splice(0, BACKLOG.count)) this.send(write);
    if (backlog.length)
      this.#stopFlushing = this.clock.after(BACKLOG.everyMs, () => this.#sendInParts(backlog));
  }

  /** The connection has closed, with whatever was on its way. */
  interrupt(): void {
    const sent = [...this.#sent.values()];
    for (const waiting of sent) this.#takeOffTheWire(waiting);
    this.#stopProbing?.();
    this.#stopProbing = undefined;
    this.#isAcking = false;
    this.#pacer.clear();
    if (sent.length) this.#blameLargest(sent);
  }

  /** Hears an answer. Returns the write that it is for, and whether it is the last word on that. */
  settle(ack: Message, id: string): { write: Write; isFinal: boolean } | undefined {
    const waiting = this.#sent.get(id);
    if (!waiting) return undefined;
    const { write } = waiting;
    this.#takeOffTheWire(waiting);
    const refusal = ack.err ? refusalIn(ack, write) : undefined;
    if (refusal && this.#triesAgain(waiting, refusal)) return { write, isFinal: false };
    this.#isAcking ||= !refusal;
    if (waiting.tries) this.#pacer.notePassed();
    this.#end(write, refusal ? { refusal } : { ack });
    return { write, isFinal: true };
  }

  #takeOffTheWire(waiting: Waiting): void {
    this.#sent.delete(waiting.id!);
    waiting.id = undefined;
    this.#order.noteBack(waiting);
  }

  /** Whether a refusal is not the last word on a write. */
  #triesAgain(waiting: Waiting, refusal: Refusal): boolean {
    const { write } = waiting;
    const { error } = refusal;
    if (isPassing(error)) {
      if (write.mayRetry?.(error, waiting.tries) === false) return false;
      if (!waiting.tries++) this.onPostponed.call(write, refusal);
      this.#pacer.add(waiting);
      return true;
    }
    if (write.own && this.#order.noteRefused(waiting)) {
      this.#send(waiting);
      return true;
    }
    const search = write.reconsider?.(error);
    if (!search) return false;
    waiting.isReconsidered = true;
    void search.then(
      () => this.has(write) && this.#end(write, { refusal }),
      () => {
        waiting.isReconsidered = false;
        if (this.has(write)) this.#pacer.add(waiting);
      },
    );
    return true;
  }

  #end(write: Write, outcome: Outcome): void {
    this.remove(write);
    this.onOutcome.call(write, outcome);
  }

  #send(waiting: Waiting): void {
    const { connection } = this;
    const { write } = waiting;
    if (waiting.id !== undefined || waiting.isReconsidered || this.#pacer.has(waiting)) return;
    if (!connection || !this.#canSend(write, connection)) return;
    // An erasure may have entered while the write waited. An unconfirmed put has been refused then, and is not here.
    const fields = this.#spare.get(write)
      ? write.fields.filter((field) => !this.isClosed(field))
      : write.fields;
    if (!fields.length) return this.remove(write);
    // A relay that copies this one's store gets the write that way, behind its records.
    if (!write.own && connection.session.copies) return this.remove(write);
    if (write.own && this.#order.holdsBack(waiting, connection.session.hasPlugin === true)) return;
    // A suspect goes after the others, so that it cannot take them down with it.
    if (waiting.strikes && waiting.sentAt !== undefined) {
      waiting.sentAt = undefined;
      return this.#pacer.add(waiting);
    }
    // Only the first try has the writer's id, because a peer ignores an id that it has seen, from anyone.
    const isFirst = waiting.sentAt === undefined && !waiting.strikes;
    const id = (isFirst && write.own?.['#']) || this.signatures.nonce(9);
    const message = { ...write.own, '#': id, put: toGraph(fields), unit: write.isUnit || undefined };
    if (!fits(message, write, connection.session.maxFrame)) return this.#refuseAsTooLarge(write);
    Object.assign(waiting, { id, sentAt: this.clock.now(), probes: 0 });
    this.#sent.set(id, waiting);
    const leaving = this.sender.send(message, connection, write.own ? 'own' : 'held');
    void andThen(leaving, () => waiting.id === id && this.#order.noteSent(waiting));
    this.#probeLater(connection);
  }

  /** Others' writes wait until the peer has shown the plugin, without which it would get none that is protected. */
  #canSend({ own, fields, mayLeave }: Write, { open, session }: Connection): boolean {
    if (!open || session.isSettling || mayLeave?.() === false) return false;
    return own !== undefined || session.hasPlugin === true || !this.sender.hasProtected(fields);
  }

  #refuseAsTooLarge(write: Write): void {
    const { soul, key } = write.fields.reduce((a, b) => (bytesOf([b]) > bytesOf([a]) ? b : a));
    this.#end(write, { refusal: { error: TOO_LARGE, soul, key } });
  }

  #blameLargest(sent: Waiting[]): void {
    const { maxFrame, closedForSize } = this.connection!.session;
    if (maxFrame !== undefined && !closedForSize) return;
    const sizes = sent.map(({ write }) => bytesOf(write.fields));
    const size = sizes.reduce((a, b) => Math.max(a, b));
    const largest = sent[sizes.indexOf(size)]!;
    const isPrompt = this.clock.now() - largest.sentAt! < STRIKES.withinMs;
    largest.strikes += closedForSize ? STRIKES.forSize : Number(isPrompt && size > STRIKES.suspectBytes);
    if (largest.strikes >= STRIKES.out) this.#refuseAsTooLarge(largest.write);
  }

  /** A peer that answers a probe has read what was sent before it. */
  #probeLater(connection: Connection): void {
    if (this.#stopProbing || connection.session.hasPlugin || !this.#sent.size) return;
    this.#stopProbing = this.clock.after(SILENCE.everyMs, () => {
      const sent = [...this.#sent];
      void connection.probe().then(() => {
        const enough = this.#isAcking ? SILENCE.probesIfAcking : SILENCE.probes;
        for (const [id, waiting] of connection.session.hasPlugin ? [] : sent)
          if (waiting.id === id && ++waiting.probes % enough === 0)
            this.#hearSilence(waiting, connection).catch(report);
        this.#stopProbing = undefined;
        this.#probeLater(connection);
      });
    });
  }

  /** Silence does not say that the relay has a put. While that is unknown, the put stays. */
  async #hearSilence(waiting: Waiting, relay: Connection): Promise<void> {
    const { write, id } = waiting;
    const finding = write.own ? await readBack(write.fields, relay, this.lookups, this.clock.now()) : 'held';
    if (finding === 'unknown' || waiting.id !== id || !this.has(write)) return;
    const { soul, key } = chiefField(write.fields);
    this.#end(write, finding === 'held' ? 'unanswered' : { refusal: { error: DROPPED, soul, key } });
  }
}

/** No character takes more than six bytes, so most messages need no measuring. */
function fits(message: Message, { fields }: Write, maxFrame = Infinity): boolean {
  return (
    6 * bytesOf(fields) < maxFrame || new TextEncoder().encode(JSON.stringify(message)).length < maxFrame
  );
}

/** The field that a put's writer meant: a nested put's deepest. */
export function chiefField(fields: readonly Field[]): Field {
  return fields.reduce((a, b) => (b.soul.length > a.soul.length ? b : a));
}

function refusalIn({ err, refused }: Message, { fields }: Write): Refusal {
  const [soul, key] = isRecord(refused) ? [textOf(refused['#']), textOf(refused['.'])] : [];
  const field = fields.find((each) => each.soul === soul && each.key === key) ?? chiefField(fields);
  return { error: fromAck(err), soul: field.soul, key: field.key };
}
