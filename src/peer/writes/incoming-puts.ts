/** The way of a put from a peer or from storage. It is judged whole before the host sees it, so only what passed goes on. */
import type { Field } from '../../pipeline/field';
import { andThen, type Awaitable } from '../../support/async';
import { asRefusal, CertifyError, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Outboxes } from '../delivery/outboxes';
import type { Events } from '../events';
import type { Clock, Held, Place } from '../host';
import type { Lookups } from '../records/lookups';
import type { Settings } from '../options';
import { bytesOf, readGraph, type GraphContents } from '../wire/graph';
import { readLiveGraph } from '../wire/live-graph';
import type { Done, Message } from '../wire/message';
import { Admission } from './admission';
import { endedCopies, type Admitted } from './admitted';
import { EarlyFields } from './early-fields';
import type { Examiner } from './examiner';
import type { Keeper, Progress, Put } from './keeper';
import { RefusedProtections } from './refused-protections';
import type { StandIns } from './stand-ins';
import { unitRefusal } from './unit-refusal';

/** A put takes one more place in its connection's window for this many bytes. */
const BYTES_PER_PLACE = 32 * 1024;

const NO_ROOM = new CertifyError(
  'future-dated',
  "Too many writes are waiting for their date. Correct the writer's clock.",
);

export class IncomingPuts {
  /** A valid field has come too late to take its place from the one that is held. */
  readonly onOutranked = new Hook<[field: Field, held: Field]>();
  /** A field from a trusted peer could not be judged, and that peer will not send it again unasked. */
  readonly onUnjudged = new Hook<[place: Place, from: Connection]>();
  /** An erasure has kept out a field. Another peer that sent it has not heard, and storage that had it is not clean. */
  readonly onErasureMet = new Hook<[erasure: Field, from: Connection | undefined]>();
  readonly #unprotected = new RefusedProtections();
  readonly #early: EarlyFields;

  constructor(
    private readonly examiner: Examiner,
    private readonly standIns: StandIns,
    private readonly keeper: Keeper,
    private readonly lookups: Lookups,
    private readonly outboxes: Outboxes,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'limits'>,
  ) {
    this.#early = new EarlyFields(clock);
  }

  /** Returns a promise unless the message was dealt with at once. */
  hear(message: Message, from: Connection | undefined, answer: Done): Promise<void> | undefined {
    const lookup = this.lookups.answeredBy(message, from);
    const read = message['@'];
    const source = from ? (from.trusted ? 'trusted' : 'peer') : read ? 'storage' : 'local';
    const carrier = lookup?.carrier ?? (read === undefined ? 'put' : 'answer');
    // What a relay passes on to its clients, it has taken already.
    const isUnit = message.unit === true && carrier === 'put' && this.#isOwed(from);
    const put: Put = { message, arrival: { source, carrier }, from, lookup, isUnit };
    const contents =
      source === 'peer' ? readLiveGraph(message.put, this.settings.limits) : readGraph(message.put);
    if (lookup?.heard) for (const { key, state } of contents.fields) lookup.heard.set(key, state);

    const work = andThen(this.keeper.look(contents.fields), (held) =>
      this.#admit(put, contents, held, answer),
    );
    if (!work) return undefined;
    const settled = work.catch((thrown: unknown) => {
      // A store that is away refuses every put, which is no fault of the code.
      if (thrown instanceof CertifyError) this.events.reject({ error: thrown }, source, 'write', from);
      else report(thrown);
      answer(asRefusal(thrown));
    });
    // What follows a record on its connection must not overtake it.
    if (!lookup && from && contents.fields.some((field) => this.examiner.isRecord(field)))
      from.queue.hold(settled);
    else
      from?.queue.occupy(
        contents.fields.length + Math.floor(bytesOf(contents.fields) / BYTES_PER_PLACE),
        settled,
      );
    if (read !== undefined) this.lookups.track(read, settled);
    if (lookup) this.lookups.conclude(lookup, message);
    return settled;
  }

  #admit(put: Put, { fields, unreadable, empty }: GraphContents, held: Held, answer: Done): Awaitable<void> {
    const admission = this.#open(put, held);
    admission.sort(fields, put.arrival.source === 'peer' ? put.from : undefined);
    for (const field of unreadable) admission.refuse(field, field.error);
    const finish = (): Awaitable<void> =>
      put.isUnit
        ? this.#finishUnit(put, fields, admission, answer)
        : this.#finish(put, admission, empty, answer);
    // Storage can answer a lookup before the call that asked has returned.
    return admission.isUndecided || put.lookup ? admission.judge().then(finish) : finish();
  }

  #finish(put: Put, admission: Admission, empty: string[], answer: Done): Awaitable<void> {
    const early = this.#reserve(admission, put);
    const admitted = this.#conclude(admission, put);
    const refusal = admission.refusals[0]?.error;
    // One bad field decides the answer at once. The good ones still go on.
    if (refusal && put.arrival.source !== 'storage') answer(refusal);
    // The hash is that of all the fields. Passed on with fewer, it would make a whole answer look like a repetition.
    if (refusal && put.message['##']) put.message['##'] = undefined;
    const later = early.length ? this.#admitWhenDue(put, early).catch(asRefusal) : undefined;

    if (put.arrival.carrier !== 'put') return this.#keepAnswer(put, admitted, empty);
    if (!refusal && !later) return this.#keep(put, admitted, answer);
    const outcomes = Promise.all([this.#keepPart(put, admitted), later]);
    if (!refusal) void outcomes.then((errors) => answer(errors.find(Boolean)));
  }

  /** Nothing of a unit enters until all of it can. */
  #finishUnit(put: Put, fields: Field[], admission: Admission, answer: Done): Awaitable<void> {
    const early = this.#reserve(admission, put);
    const admitted = this.#conclude(admission, put);
    if (admission.refusals.length) return answer(unitRefusal(admission, put.from?.meter));
    if (!early.length) return this.#keep(put, admitted, answer);
    const whenDue = async (): Promise<void> => {
      if (!(await this.#early.hold(early, put.from, () => Promise.resolve()))) return answer(NO_ROOM);
      const again = this.#open(put, await this.keeper.look(fields));
      again.sort(fields);
      await again.judge();
      await this.#finishUnit(put, fields, again, answer);
    };
    whenDue().catch((thrown: unknown) => answer(asRefusal(thrown)));
  }

  /** A client owes its relay no acknowledgement for the updates that it subscribed to. */
  #isOwed(from: Connection | undefined): boolean {
    return from?.url === undefined || this.outboxes.isFederated(from);
  }

  #keep(put: Put, admitted: Admitted[], done: Done): Awaitable<void> {
    const { from, arrival } = put;
    const stored: Progress['stored'] = (refusal, ok) => {
      if (refusal) this.events.reject(refusal, arrival.source, 'write', from);
      done(refusal?.error, ok);
    };
    return this.keeper.keepPut(put, admitted.concat(endedCopies(admitted)), {
      taken: (news) => from && this.outboxes.share(news, from, put.isUnit),
      stored: this.#isOwed(from) ? stored : undefined,
    });
  }

  /** Stores some of a message's fields under an id of their own, so that its sender gets one answer only. */
  #keepPart(put: Put, fields: Admitted[]): Promise<CertifyError | undefined> {
    if (!fields.length) return Promise.resolve(undefined);
    const part = { ...put, message: this.keeper.partOf(put.message) };
    return new Promise((done) => void this.#keep(part, fields, done));
  }

  #keepAnswer(put: Put, admitted: Admitted[], empty: string[]): Awaitable<void> {
    const copies = endedCopies(admitted);
    const copied = copies.length ? this.keeper.keepCopies(copies) : undefined;
    const kept = this.keeper.keepAnswer(put, admitted, empty);
    // A lookup must not end before its fields are at hand.
    return put.lookup ? Promise.all([copied, kept]).then(() => undefined) : kept;
  }

  /** Judges each field again at its date, because its certificate may have been revoked by then. */
  async #admitWhenDue(put: Put, early: Field[]): Promise<CertifyError | undefined> {
    const outcomes: Promise<CertifyError | undefined>[] = [];
    const complete = await this.#early.hold(early, put.from, async (due) => {
      const admission = this.#open(put, await this.keeper.look(due));
      admission.sort(due);
      await admission.judge();
      const admitted = this.#conclude(admission, put);
      outcomes.push(Promise.resolve(admission.refusals[0]?.error));
      if (put.arrival.carrier === 'put') return void outcomes.push(this.#keepPart(put, admitted));
      const late = { ...put, message: this.keeper.partOf(put.message), lookup: undefined };
      if (admitted.length) await this.#keepAnswer(late, admitted, []);
    });
    return complete ? (await Promise.all(outcomes)).find(Boolean) : NO_ROOM;
  }

  #open(put: Put, held: Held): Admission {
    return new Admission(this.examiner, this.standIns, this.#unprotected, {
      put,
      held,
      now: this.clock.now(),
    });
  }

  #reserve(admission: Admission, { from }: Put): Field[] {
    const { early } = admission;
    if (!early.length || this.#early.hasRoom(early, from)) return early;
    for (const field of early) admission.refuse(field, NO_ROOM);
    return [];
  }

  #conclude(admission: Admission, { arrival, from, lookup }: Put): Admitted[] {
    const admitted = admission.conclude();
    for (const erasure of admission.erasuresMet.values()) this.onErasureMet.call(erasure, from);
    for (const refusal of admission.refusals) {
      const { error, hidden, soul, key } = refusal;
      this.events.reject(refusal, arrival.source, 'write', from);
      if (error.code === 'unavailable' && !hidden && soul && from?.trusted && !lookup)
        this.onUnjudged.call({ soul, key }, from);
    }
    for (const meeting of admission.outranked) this.onOutranked.call(...meeting);
    return admitted;
  }
}
