/** This process's own puts, from their merge until a relay has stored them or all have refused them. */
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { isRecordSoul } from '../../pipeline/records';
import { andThen, type Awaitable } from '../../support/async';
import { CertifyError, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { MIB } from '../../support/limits';
import type { Events, Refusal } from '../events';
import type { Clock, Role } from '../host';
import type { Timekeeper } from '../time/timekeeper';
import { isSameWrite } from '../wire/graph';
import { answerTo, newId, type Message } from '../wire/message';
import { Backlog, byPlace } from './backlog';
import type { Entry, Journal } from './journal';
import { chiefField, type Outbox, type Outcome, type Write } from './outbox';
import type { Outboxes } from './outboxes';
import type { Rollback } from './rollback';

/** Without storage. Past this, the oldest puts that are not on their way are given up. */
const QUEUE_BYTES = 8 * MIB;
/** For a client that has named no relay yet, and perhaps never will. */
const RELAYLESS_BYTES = MIB;
/** For a put that is dated wrong, and whose writer is not logged in to sign it again. */
const TRIES_WHILE_MISDATED = 4;

const QUEUE_FULL = new CertifyError(
  'unavailable',
  'Too many puts are waiting for a relay. Reconnect, or give this instance storage.',
);
const UNANSWERED = new CertifyError(
  'unavailable',
  'The relay has the put, but does not say that it is stored.',
);

/** Whoever made a put, for as long as this process runs. */
export interface Caller {
  /** Whether the put has not been acknowledged, and will be by nobody but a relay. A refusal then goes to the caller. */
  dependsOnRelay(): boolean;
  /** The last word of the relays that can be reached. */
  hear(answer: Message): void;
}

export interface OwnPut extends Entry, Write {
  caller?: Caller;
  /** A relay has read it and will never answer. */
  isUnanswered?: boolean;
}

/**
 * A record that a slow clock has dated goes out at once, but stays until its writer can sign it again. Under that date a
 * revocation hides honest history, and any other may lose to the record that it was to replace.
 */
function isBackdatedRecord({ date, trueDate = date, fields }: OwnPut): boolean {
  return trueDate > date && fields.some(({ soul }) => isRecordSoul(soul));
}

/** A listener below a pointer hears nothing more once that pointer has gone. A nested node's soul extends its parent's. */
function innermostFirst(fields: readonly Field[]): Field[] {
  return [...fields].sort((a, b) => b.soul.length - a.soul.length);
}

export class Unconfirmed {
  /** Puts have been read from the journal. */
  readonly onRecalled = new Hook();
  readonly #backlog = new Backlog<OwnPut>();
  /** The puts that have ended here but may still be on the shelf, or in a reading of it. */
  readonly #ended = new Set<string>();
  #busy = 0;
  #order = 0;
  #firstReading?: Awaitable<void> | null;

  constructor(
    private readonly outboxes: Outboxes,
    private readonly journal: Journal,
    private readonly rollback: Rollback,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly time?: Pick<Timekeeper, 'isKnown'>,
  ) {}

  /** Oldest first. */
  puts(): OwnPut[] {
    return [...this.#backlog.puts.values()].sort((a, b) => a.order - b.order);
  }

  has(put: OwnPut): boolean {
    return this.#backlog.has(put);
  }

  holds(field: Field): boolean {
    return this.#backlog.holds(field);
  }

  isOnItsWay(put: OwnPut): boolean {
    return this.outboxes.all().some((box) => box.isOnItsWay(put));
  }

  get isEmpty(): boolean {
    return !this.#backlog.puts.size;
  }

  /** Whether a new put would be kept for a relay. */
  get isTaking(): boolean {
    if (!this.outboxes.isEmpty) return true;
    return this.journal.exists && !this.role.serves() && this.#backlog.bytes < RELAYLESS_BYTES;
  }

  /**
   * Takes a put that the host has merged. `own` is its message without the fields, and `replaced` is what was held in
   * their places. Resolves with whether the put is in the journal.
   */
  post(own: Message, fields: readonly Field[], replaced: Field[], caller?: Caller): Promise<boolean> {
    const date = this.clock.now();
    const isGuess = !this.time?.isKnown;
    const put = this.#add(
      { name: newId(), order: ++this.#order, date, isGuess, fields, replaced },
      own,
      caller,
    );
    for (const later of this.#backlog.slipBehind(put)) void this.save(later);
    if (!this.journal.exists) this.#makeRoom();
    return this.save(put);
  }

  /** Takes up the puts of earlier runs, and of other tabs. */
  recall(): Awaitable<void> {
    const isNew = (name: string): boolean => !this.#backlog.puts.has(name) && !this.#ended.has(name);
    const work = andThen(this.journal.read(isNew), (entries) => this.#adopt(entries));
    const done = work && this.#guardingEnded(work);
    if (this.#firstReading === undefined)
      this.#firstReading = done?.then(() => void (this.#firstReading = null));
    return done;
  }

  /** Gives a newly named peer what is waiting. */
  fill(box: Outbox): void {
    for (const put of this.puts()) box.add(put);
  }

  hear(write: Write, outcome: Outcome, relay: string): void {
    const put = write as OwnPut;
    const refusal = outcome !== 'unanswered' && 'refusal' in outcome ? outcome.refusal : undefined;
    if (!this.has(put)) return refusal && this.events.reject(refusal, 'relay');
    if (outcome !== 'unanswered' && 'ack' in outcome) {
      if (!isBackdatedRecord(put)) {
        this.#release(put);
        this.events.confirm(put.fields, relay);
      }
      return put.caller?.hear(outcome.ack);
    }
    put.isUnanswered ||= !refusal;
    const others = this.outboxes.all().filter((box) => box.has(put));
    if (!others.length && refusal && !put.isUnanswered) return this.refuse(put, refusal, 'relay');
    if (!others.length) this.#release(put);
    if (refusal) this.events.reject(refusal, 'relay');
    if (!others.some((box) => box.connection?.open))
      put.caller?.hear(answerTo(undefined, refusal?.error ?? UNANSWERED));
  }

  /** Gives a put up: it is taken back here, and its writer is told. */
  refuse(put: OwnPut, refusal: Refusal, source: 'relay' | 'local'): void {
    this.#remove(put);
    // The journal keeps it until storage has let it go, or a restart would show it for good.
    void this.#guardingEnded(this.#swap(put, byPlace(put.replaced)).then(() => this.journal.remove(put)));
    this.#ended.add(put.name);
    this.events.reject({ ...refusal, fields: put.fields }, source);
    put.caller?.hear(answerTo(undefined, refusal.error));
  }

  /** Has the same values under another date take a put's place. */
  async renew(put: OwnPut, fields: Field[], date: number): Promise<void> {
    this.#remove(put);
    const swapped = this.#swap(put, byPlace(fields));
    const { name, order, isGuess, replaced, caller } = put;
    const renewed = this.#add({ name, order, date, isGuess, fields, replaced }, {}, caller);
    await Promise.all([swapped, this.save(renewed)]);
  }

  async save(put: OwnPut): Promise<boolean> {
    // A put gets its place in the order once the earlier ones are known.
    if (this.#firstReading) await this.#firstReading;
    return this.has(put) && this.journal.write(put);
  }

  #add(entry: Entry, own: Message, caller?: Caller): OwnPut {
    const put: OwnPut = { ...entry, own, caller, isUnit: true };
    put.mayRetry = ({ code }, tries) =>
      !caller?.dependsOnRelay() &&
      !(code === 'future-dated' && put.trueDate !== undefined && tries >= TRIES_WHILE_MISDATED);
    this.#backlog.add(put);
    const boxes = this.outboxes.all();
    // Each box has it before any can refuse it.
    for (const box of boxes) box.add(put);
    for (const box of boxes) box.send(put);
    return put;
  }

  #adopt(entries: Entry[]): void {
    const last = entries.at(-1)?.order ?? 0;
    const shift = this.#firstReading ? last : 0;
    for (const put of shift ? this.puts() : []) put.order += shift;
    this.#order = Math.max(this.#order + shift, last);
    for (const entry of entries) this.#add(entry, {});
    if (entries.length) this.onRecalled.call();
  }

  /** Nobody waits for the put any more. The other relays still get it, while there is room. */
  #release(put: OwnPut): void {
    this.#backlog.remove(put);
    for (const box of this.outboxes.all()) box.spare(put);
    this.journal.remove(put);
    if (this.#busy) this.#ended.add(put.name);
  }

  #remove(put: OwnPut): void {
    this.#backlog.remove(put);
    for (const box of this.outboxes.all()) box.remove(put);
  }

  /** A way pointer stays: other puts rely on it, and it hides nothing. So does a field that the put only repeated. */
  async #swap({ fields }: OwnPut, standInFor: (field: Field) => Field | undefined): Promise<void> {
    const swaps = innermostFirst(fields).map(async (field) => {
      const standIn = standInFor(field);
      if (field.state === WAY_POINTER_STATE || isSameWrite(field, standIn)) return;
      const later = this.#backlog.passOver(field, standIn);
      await Promise.all([this.rollback.replace(field, standIn), later && this.save(later)]);
    });
    await Promise.all(swaps).catch(report);
  }

  #makeRoom(): void {
    for (const put of this.#backlog.puts.values()) {
      if (this.#backlog.bytes <= QUEUE_BYTES || this.#backlog.puts.size === 1) return;
      if (this.isOnItsWay(put)) return;
      const { soul, key } = chiefField(put.fields);
      this.refuse(put, { error: QUEUE_FULL, soul, key }, 'local');
    }
  }

  async #guardingEnded(work: Promise<void>): Promise<void> {
    this.#busy++;
    await work.catch(report);
    if (!--this.#busy) this.#ended.clear();
  }
}
