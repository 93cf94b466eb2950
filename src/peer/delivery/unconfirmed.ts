/** This device's own puts, from their merge until a relay has stored them or all have refused them. */
import { isErasure } from '../../pipeline/envelope';
import { erasedError, erasureOver, isErasedBy } from '../../pipeline/erasing/erasures';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { isRecordSoul } from '../../pipeline/records';
import { andThen, type Awaitable } from '../../support/async';
import { CertifyError, fromAck, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { MIB } from '../../support/limits';
import type { Events, Refusal } from '../events';
import type { Clock, Held, Role } from '../host';
import { isWay } from '../places/versions';
import type { Timekeeper } from '../time/timekeeper';
import { guardianOf, isSameWrite } from '../wire/graph';
import { answerTo, newId, type Message } from '../wire/message';
import { Backlog, byPlace } from './backlog';
import type { Ending, Entry, Journal } from './journal';
import { chiefField, type Outbox, type Outcome, type Write } from './outbox';
import type { Outboxes } from './outboxes';
import { isCertified, meansEnded, type Recertifier } from './recertifier';
import type { Rollback } from './rollback';

/** Without storage. Past this, the oldest puts that are not on their way are given up. */
const QUEUE_BYTES = 8 * MIB;
/** For a client that has named no relay yet, and perhaps never will. */
const RELAYLESS_BYTES = MIB;
/** For a put that is dated wrong, and whose writer is not logged in to sign it again. */
const TRIES_WHILE_MISDATED = 4;
/** How long another tab has to deliver a new put of its own, before this one sends it too. */
const HEAD_START_MS = 2000;
/** How long a tab remembers a put that has ended, while the others catch up. */
const LATELY_MS = 30_000;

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
  order: number;
  caller?: Caller;
  /** Ends when a put from the journal is at hand. */
  showing?: Promise<void>;
  /** The ids of the certificates under which a relay has refused it. */
  refusedUnder?: Set<string>;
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
  /** Some fields have become unconfirmed, or are so no longer. */
  readonly onPendingChanged = new Hook<[readonly Field[]]>();
  readonly #backlog = new Backlog<OwnPut>();
  /** The puts that have ended here but may still be on the shelf, or in a reading of it. */
  readonly #ended = new Set<string>();
  /** Those that other tabs may still be telling of. */
  readonly #endedLately = new Set<string>();
  #busy = 0;
  #order = 0;
  #firstReading?: Awaitable<void> | null;

  constructor(
    private readonly outboxes: Outboxes,
    private readonly journal: Journal,
    private readonly rollback: Rollback,
    private readonly recertifier: Recertifier,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly held: Held,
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
    const isOpen = (field: Field): boolean => !erasureOver(field, this.held);
    const put = this.#add(
      {
        name: newId(),
        order: ++this.#order,
        date,
        isGuess,
        fields,
        replaced: replaced.filter(isOpen),
        tab: this.journal.tab,
      },
      own,
      caller,
    );
    this.#send(put);
    for (const later of this.#backlog.slipBehind(put)) void this.save(later);
    if (!this.journal.exists) this.#makeRoom();
    return this.save(put);
  }

  /** Takes up the journal, and from then on follows what other tabs do with it. */
  start(): void {
    this.journal.listen((entry, ending) => this.#hearTab(entry, ending));
    void this.recall();
  }

  /** Takes up the puts of earlier runs, and of other tabs. */
  recall(): Awaitable<void> {
    const isNew = (name: string): boolean => !this.#backlog.puts.has(name) && !this.#hasEnded(name);
    // Readings that overlap find the same entries, and a second copy of a put would never leave its outbox.
    const work = andThen(this.journal.read(isNew), (entries) =>
      this.#adopt(entries.filter(({ name }) => isNew(name))),
    );
    const done = work && this.#guardingEnded(work);
    if (this.#firstReading === undefined)
      this.#firstReading = done?.then(() => {
        this.#firstReading = null;
        for (const put of this.puts()) this.#send(put);
      });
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
      if (!isBackdatedRecord(put)) this.#end(put, { relay });
      return put.caller?.hear(outcome.ack);
    }
    put.isUnanswered ||= !refusal;
    const others = this.outboxes.all().filter((box) => box.has(put));
    if (!others.length && refusal && !put.isUnanswered) return this.refuse(put, refusal, 'relay');
    if (!others.length) this.#end(put, {});
    if (refusal) this.events.reject(refusal, 'relay');
    if (!others.some((box) => box.connection?.open))
      put.caller?.hear(answerTo(undefined, refusal?.error ?? UNANSWERED));
  }

  /** Gives a put up: it is taken back here, and its writer is told. */
  refuse(put: OwnPut, refusal: Refusal, source: 'relay' | 'local'): void {
    const { error, soul, key } = refusal;
    this.#end(put, { refusal: { err: error.message, soul, key, source } }, refusal);
  }

  /**
   * An erasure has entered, and the puts that it closes end. If Alice has put two cards at once and then erases one
   * herself, the other still goes out. An erasure below it goes out too, in case the higher one is refused.
   */
  hearErasure(erasure: Field, isOwn: boolean): void {
    const isOpen = (field: Field): boolean => !isErasedBy(field, erasure);
    for (const put of this.#backlog.below(erasure)) {
      const closed = put.fields.filter((field) => !isOpen(field));
      if (!closed.length || put.fields.some(isErasure)) continue;
      const fields = put.fields.filter(isOpen);
      const { soul, key } = chiefField(closed);
      if (isOwn && !fields.every(isWay))
        this.renew(put, { fields, replaced: put.replaced.filter(isOpen) }).catch(report);
      else this.refuse(put, { error: erasedError(erasure), soul, key }, 'local');
    }
  }

  /** Has the same values, under another date or certificate, take a put's place. */
  async renew(put: OwnPut, changes: Pick<Entry, 'fields'> & Partial<Entry>): Promise<void> {
    const renewed = this.#supersede(put, changes);
    this.#send(renewed);
    await Promise.all([renewed.showing, this.save(renewed)]);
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
    // The journal may have a record that was put before it.
    put.mayLeave = () => !this.#firstReading || !put.fields.some(({ soul }) => guardianOf(soul));
    put.reconsider = (error) =>
      meansEnded(error) && this.has(put) && put.fields.some(isCertified) ? this.#recertify(put) : undefined;
    this.#backlog.add(put);
    this.onPendingChanged.call(put.fields);
    for (const box of this.outboxes.all()) box.add(put);
    return put;
  }

  #send(put: OwnPut): void {
    for (const box of this.outboxes.all()) box.send(put);
  }

  async #recertify(put: OwnPut): Promise<void> {
    const fields = await this.recertifier.recertify(put.fields, (put.refusedUnder ??= new Set()));
    if (fields && this.has(put)) await this.renew(put, { fields });
  }

  #supersede(put: OwnPut, changes: Pick<Entry, 'fields'> & Partial<Entry>): OwnPut {
    this.#remove(put);
    const swapped = this.#swap(put, byPlace(changes.fields));
    const renewed = this.#add({ ...put, ...changes }, {}, put.caller);
    // The old fields may have lost to what was held, or have been withdrawn.
    renewed.showing = swapped.then(() => (this.has(renewed) ? this.journal.show(renewed) : undefined));
    return renewed;
  }

  #adopt(entries: Entry[]): void {
    const last = entries.at(-1)?.order ?? 0;
    const shift = this.#firstReading ? last : 0;
    for (const put of shift ? this.puts() : []) put.order += shift;
    this.#order = Math.max(this.#order + shift, last);
    // Each box knows all the records among them before the first leaves.
    for (const put of entries.map((entry) => this.#takeUp(entry))) this.#send(put);
    if (entries.length) this.onRecalled.call();
  }

  #takeUp(entry: Entry): OwnPut {
    // The erasure may have entered before the journal was read.
    const erasure = entry.fields.map((field) => erasureOver(field, this.held)).find(Boolean);
    if (erasure) queueMicrotask(() => this.hearErasure(erasure, false));
    // With no relay and no other tab, a put was acknowledged once storage had it. As in GUN, it is loaded when it is read.
    const isInStorage = this.outboxes.isEmpty && this.journal.tab === undefined;
    return Object.assign(this.#add(entry, {}), {
      showing: isInStorage ? undefined : this.journal.show(entry),
    });
  }

  #hasEnded(name: string): boolean {
    return this.#ended.has(name) || this.#endedLately.has(name);
  }

  #hearTab(entry: Entry, ending?: Ending): void {
    if (this.#firstReading) return void this.#firstReading.then(() => this.#hearTab(entry, ending));
    const known = this.#backlog.puts.get(entry.name);
    const fieldAt = byPlace(known?.fields ?? []);
    const isSame = known && entry.fields.every((field) => isSameWrite(field, fieldAt(field)));
    // This tab may have saved the entry again just after its removal.
    if (ending?.isRemoved) this.journal.remove(entry);
    if (!known && this.#hasEnded(entry.name)) return;
    if (!known && ending) {
      // This tab may have read the fields from storage, and the journal only after the entry had gone.
      if (ending.refusal) void this.#swap(entry, byPlace(entry.replaced));
      return;
    }
    const put = !known ? this.#takeUp(entry) : isSame ? known : this.#supersede(known, entry);
    this.#order = Math.max(this.#order, put.order);
    if (ending) return this.#end(put, ending, undefined, true);
    if (put !== known) this.clock.after(HEAD_START_MS, () => this.#send(put));
  }

  /**
   * Every tab lets the put go, and takes it back if it was refused. Only the one in charge of it tells the application
   * and removes the entry. `refusal` is the ending's own, if it came about here.
   */
  #end(put: OwnPut, ending: Ending, refusal?: Refusal, isFromTab = false): void {
    const { journal, events } = this;
    const { relay, refusal: told } = ending;
    if (told) refusal ??= { error: fromAck(told.err), soul: told.soul, key: told.key };
    this.#backlog.remove(put);
    this.onPendingChanged.call(put.fields);
    // The other relays still get a put that one has stored, while there is room.
    for (const box of this.outboxes.all()) void (refusal ? box.remove(put) : box.spare(put));
    const undoing = refusal && this.#swap(put, byPlace(put.replaced));
    if (!isFromTab) journal.tell(put, ending);

    const work = andThen(journal.isInChargeOf(put), (isInCharge) => {
      if (!isInCharge) return undoing;
      if (refusal) events.reject({ ...refusal, fields: put.fields }, told!.source);
      else if (relay !== undefined) events.confirm(put.fields, relay);
      // The entry stays until storage has followed, or a restart would show a refused put for good, and miss a stored one.
      return andThen(undoing ?? andThen(put.showing, () => journal.handOver(put)), () => {
        journal.remove(put);
        // A tab that has started meanwhile has read the entry.
        journal.tell(put, { ...ending, isRemoved: true });
      });
    });
    if (work) void this.#guardingEnded(work);
    if (this.#busy) this.#ended.add(put.name);
    if (journal.tab) {
      this.#endedLately.add(put.name);
      this.clock.after(LATELY_MS, () => this.#endedLately.delete(put.name));
    }
    if (refusal) put.caller?.hear(answerTo(undefined, refusal.error));
    else if (isFromTab) put.caller?.hear(answerTo(undefined, relay === undefined ? UNANSWERED : undefined));
  }

  #remove(put: OwnPut): void {
    this.#backlog.remove(put);
    for (const box of this.outboxes.all()) box.remove(put);
  }

  /** A way pointer stays: other puts rely on it, and it hides nothing. So does a field that the put only repeated. */
  async #swap({ fields }: Entry, standInFor: (field: Field) => Field | undefined): Promise<void> {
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
