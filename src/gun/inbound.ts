/** Puts from peers and from storage. Each is judged whole before GUN sees it, so GUN can only pass on what passed. */
import type { Field } from '../pipeline/field';
import { asRefusal, CertifyError } from '../support/errors';

import { Admission, type Origin } from './admission';
import type { Lookup } from './answers';
import { endedCopies, type Admitted } from './delivery';
import { EarlyFields } from './early-fields';
import { isNewer, readGraph } from './graph';
import type { Guard } from './guard';
import { contextOf, newContext, newId, report, type Message, type Seen } from './internals';
import { whenStored, type Done } from './receipts';

const NO_ROOM = new CertifyError(
  'future-dated',
  "Too many writes are waiting for their date. Correct the writer's clock.",
);

export class Inbound {
  readonly #early = new EarlyFields(() => this.guard.clock());

  constructor(private readonly guard: Guard) {}

  hear(message: Message): void {
    const { links, answers, storage } = this.guard;
    const context = contextOf(message);
    const via = context?.via;
    const ack = message['@'];
    if (context?.ram && !via) {
      context.judged = new Map();
      return this.guard.passIn(message);
    }

    const connection = via && links.of(via);
    const lookup = answers.lookupFor(message, via);
    const source = connection ? (connection.trusted ? 'trusted' : 'peer') : ack ? 'storage' : 'local';
    const origin: Origin = {
      source,
      connection,
      isAnswer: ack !== undefined,
      isRecordLookup: lookup?.patient === false,
    };
    message['#'] ??= newId();
    const { fields, unreadable, empty } = readGraph(message.put);
    if (lookup?.heard) for (const { key, state } of fields) lookup.heard.set(key, state);
    const admission = new Admission(this.guard, origin, fields);
    for (const field of unreadable) admission.refuse(field, field.error);
    if (context?.rad) storage.noteAnswer(context, Object.keys(message.put ?? {}), !admission.undecided);

    // The answer to a lookup can come while `Storage.load` has a chain's cache hidden.
    if (!admission.undecided && !lookup) return void this.#finish(message, origin, admission, empty);
    const work = admission
      .judge()
      .then(() => this.#finish(message, origin, admission, empty, lookup))
      .catch((thrown: unknown) => {
        report(thrown);
        this.#answer(message, origin, asRefusal(thrown));
      });
    connection?.inbox.occupy(admission.undecided, work);
    if (typeof ack === 'string') answers.track(ack, work);
    if (lookup) answers.conclude(lookup, message);
  }

  /** Returns a promise only for a lookup, which must not end before its fields are in memory. */
  #finish(
    message: Message,
    origin: Origin,
    admission: Admission,
    empty: string[],
    lookup?: Lookup,
  ): Promise<unknown> | undefined {
    const { delivery, answers } = this.guard;
    const early = this.#reserve(admission, origin);
    const admitted = this.#conclude(admission, origin);
    const refusal = admission.refusals[0]?.error;
    // One bad field decides the answer at once. The good ones still go on.
    if (refusal && origin.source !== 'storage') this.#answer(message, origin, refusal);
    const later = early.length ? this.#admitWhenDue(early, message, origin).catch(asRefusal) : undefined;

    if (origin.isAnswer) {
      const copied = this.#keepCopies(admitted);
      if (lookup) return Promise.all([copied, delivery.merge(admitted, origin.source === 'storage')]);
      if (admitted.length || empty.length) {
        delivery.approve(message, admitted, empty);
        delivery.resume(message);
      } else if (!message['%']) {
        // Nothing is left, and `once` would wait for ever.
        answers.after(message['@'] as string, () => delivery.resume({ '@': message['@'] }));
      }
    } else if (!refusal && !later) {
      this.#store(message, admitted, origin, (error, ok) => this.#answer(message, origin, error, ok));
    } else {
      const outcomes = Promise.all([this.#storePart(admitted, message, origin), later]);
      if (!refusal) void outcomes.then((errors) => this.#answer(message, origin, errors.find(Boolean)));
    }
    return undefined;
  }

  #conclude(admission: Admission, { source }: Origin): Admitted[] {
    const admitted = admission.conclude();
    for (const refusal of admission.refusals) {
      this.guard.events.reject(refusal, source);
      if (source === 'trusted' && refusal.error.code === 'blocked')
        this.guard.localReads.noteBlocked(refusal.soul!);
    }
    return admitted;
  }

  #keepCopies(fields: Admitted[]): Promise<void> | undefined {
    const copies = endedCopies(fields);
    return copies.length ? this.guard.delivery.merge(copies, false) : undefined;
  }

  /** Gives a put to GUN. `done` is called only if this peer owes an answer. */
  #store(message: Message, admitted: Admitted[], { connection, source }: Origin, done: Done): void {
    const { root, delivery, outboxes, events } = this.guard;
    const fields = admitted.concat(endedCopies(admitted));
    const context = delivery.approve(message, fields);
    // A client owes its relay no acknowledgement for the updates that it subscribed to.
    if (connection?.url === undefined || outboxes.isFederated(connection)) {
      const seen: Seen = connection ? root.dup.track(message['#']!) : {};
      seen.owed = true;
      whenStored(this.guard, context, fields, true, (error, ok) => {
        if (error) events.reject({ error }, source);
        done(error, ok);
        seen.owed = false;
      });
    }

    if (connection && !outboxes.isEmpty)
      outboxes.share(
        fields.filter((field) => isNewer(root, field)),
        connection,
      );
    delivery.resume(message);
  }

  /** Stores some of a message's fields under an id of their own, so that its sender gets one answer only. */
  #storePart(fields: Admitted[], message: Message, origin: Origin): Promise<CertifyError | undefined> {
    const part = { ...message, '#': newId(), _: newContext({ via: origin.connection?.peer }) };
    return new Promise((done) => (fields.length ? this.#store(part, fields, origin, done) : done(undefined)));
  }

  #reserve(admission: Admission, { connection }: Origin): Field[] {
    const { early } = admission;
    if (!early.length || this.#early.hasRoom(early, connection)) return early;
    for (const field of early) admission.refuse(field, NO_ROOM);
    return [];
  }

  /** Judges each field again at its date, because its certificate may have been revoked by then. */
  async #admitWhenDue(early: Field[], message: Message, origin: Origin): Promise<CertifyError | undefined> {
    const { delivery } = this.guard;
    const outcomes: Promise<CertifyError | undefined>[] = [];
    const complete = await this.#early.hold(early, origin.connection, async (due) => {
      const admission = new Admission(this.guard, { ...origin, isDue: true }, due);
      await admission.judge();
      const admitted = this.#conclude(admission, origin);
      if (admission.refusals[0]) outcomes.push(Promise.resolve(admission.refusals[0].error));
      if (!origin.isAnswer) {
        outcomes.push(this.#storePart(admitted, message, origin));
      } else if (admitted.length) {
        const answer = { '#': newId(), '@': message['@'], _: newContext({ via: origin.connection?.peer }) };
        void this.#keepCopies(admitted);
        delivery.approve(answer, admitted);
        delivery.resume(answer);
      }
    });
    return complete ? (await Promise.all(outcomes)).find(Boolean) : NO_ROOM;
  }

  #answer(message: Message, { connection }: Origin, error?: CertifyError, ok?: unknown): void {
    if (connection) connection.answer(message, error, ok);
    else this.guard.delivery.acknowledge(message, error, ok);
  }
}
