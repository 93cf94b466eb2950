/** Hands judged fields to GUN, and lets nothing else into a user's graph. */
import { plainValue } from '../pipeline/envelope';
import type { Field, Value } from '../pipeline/field';
import { endedCopy, isSlot } from '../pipeline/records';
import type { VerifiedWrite } from '../pipeline/verdict';
import { RECORDS } from '../policy/location';
import { orTimeout, signal } from '../support/async';
import { CertifyError, refuse } from '../support/errors';
import { guardianOf, SEPARATOR, toGraph } from './graph';
import type { Guard } from './guard';
import {
  answerTo,
  newContext,
  newId,
  report,
  unrecognised,
  type Context,
  type FieldMessage,
  type Listener,
  type Message,
} from './internals';

const UNJUDGED = new CertifyError(
  'malformed',
  'Unverified data. Send fields in a put message, not as events.',
);
const SEA_TIMEOUT_MS = 2000;
const WRONG_HASH = 'Data hash not same as hash!';

/** A field that may enter. One with no `write` is public, or is in memory already. */
export interface Admitted extends Field {
  write?: VerifiedWrite;
}

/** The lasting copies of the emptied slots among some fields. */
export function endedCopies(fields: readonly Admitted[]): Field[] {
  return fields.flatMap((field) => {
    const owner = field.soul.endsWith(RECORDS) ? guardianOf(field.soul) : undefined;
    return owner && isSlot(field, owner) && plainValue(field.value) === null ? endedCopy(field, owner) : [];
  });
}

export class Delivery {
  readonly #seaCheck: Listener<FieldMessage>['next'];
  /** The listener after GUN's merge. Storage comes after it. */
  readonly #observer: Listener<FieldMessage>;
  #resuming?: string;

  constructor(private readonly guard: Guard) {
    const { root } = guard;
    const sea = this.#findSea();
    const seaCheck = (this.#seaCheck = sea.next);
    sea.next = (message) => {
      const { put } = message;
      if (!guardianOf(put['#'])) return seaCheck.call(sea, message);
      const judged = message._?.judged;
      if (!judged)
        return void root.on('in', { '@': message['#'], err: UNJUDGED.message, code: UNJUDGED.code });
      // The graph keeps the envelope, and chains read the plain value from `=`.
      put['='] = judged.has(put[':']) ? judged.get(put[':']) : plainValue(put[':']);
      sea.to.next(message);
    };

    this.#observer = root.on('put', (message: FieldMessage) => {
      const { '#': soul, '.': key, ':': value, '>': state } = message.put;
      guard.watches.observe(soul, '=' in message.put ? message.put['='] : value);
      if (!message._?.rad) guard.serving?.subscribers.publish({ soul, key, state, value }, message._?.via);
      this.toStorage(message);
    }) as Listener<FieldMessage>;

    // GUN noted a message's id when it arrived, and would take the judged message for a duplicate.
    const { check, track } = root.dup;
    root.dup.check = (id) => (id === this.#resuming ? (this.#resuming = undefined) : check(id));
    // GUN names the first field of message `m1` `m10`, and would then mistake message `m10` for it.
    root.dup.track = (id) => {
      if (typeof id === 'string') return track(id);
      const name = id.toString() + SEPARATOR;
      id.toString = () => name;
      return track(name);
    };
  }

  /** Lets GUN go on with a message that was held back. */
  resume(message: Message): void {
    const { root } = this.guard;
    const via = message._?.via;
    if (via && message['#']) {
      const seen = root.dup.track((this.#resuming = message['#']));
      seen.via = via;
      if (message.get) seen.it = message;
    }
    try {
      this.guard.passIn(message);
    } catch (thrown) {
      report(thrown);
      if (message['@']) message._?.hatch?.();
      else message._?.onStored?.({ err: thrown });
    } finally {
      this.#resuming = undefined;
    }
  }

  /** Replaces a message's graph with judged fields, and marks it so. */
  approve(message: Message, fields: readonly Admitted[], empty?: string[]): Context {
    const judged = new Map<Value, unknown>();
    for (const { value, write } of fields) if (write) judged.set(value, write.value);
    if (typeof message._ !== 'function') message._ = newContext();
    message._.judged = judged;
    message.put = toGraph(fields, empty);
    return message._;
  }

  /** Puts fields into memory and storage without sending them anywhere. */
  merge(fields: readonly Admitted[], fromStorage: boolean): Promise<void> {
    const merged = signal();
    const message = {
      '@': newId(),
      _: newContext({ hatch: merged.fire, rad: fromStorage ? {} : undefined }),
    };
    this.approve(message, fields);
    if (fields.length) this.resume(message);
    else merged.fire();
    return merged.promise;
  }

  /** Gives a field to the listeners after the merge. */
  toStorage(message: FieldMessage): void {
    const id = message['#'];
    if (typeof id === 'object') id.merged = true;
    this.#observer.to.next(message);
  }

  /** Answers a message that this process made. */
  acknowledge({ '#': id }: Message, error?: CertifyError, ok?: unknown): void {
    this.guard.root.on('in', answerTo(id, error, ok));
  }

  /** Whether SEA has a check of its own for a public soul. */
  isCheckedBySea(soul: string): boolean {
    return soul.startsWith('~@') || soul.includes('#') || Boolean(this.guard.root.opt.secure);
  }

  /** Runs SEA's check ahead of time, because a refusal in its usual place would stop the whole message. */
  async askSea({ soul, key, value, state }: Field): Promise<void> {
    // No hash has a minus sign, and SEA's hexadecimal reader throws on one.
    const isHashed = soul.includes('#') && !soul.startsWith('~@');
    if (isHashed && key.includes('-', key.lastIndexOf('#') + 1)) refuse('malformed', WRONG_HASH);
    const verdict = signal<unknown>();
    const as = {
      opt: { secure: this.guard.root.opt.secure },
      on: (_: string, ack: Message) => verdict.fire(ack.err),
    };
    const listener = { as, to: { next: () => verdict.fire(true) } } as unknown as Listener<FieldMessage>;
    this.#seaCheck.call(listener, { '#': '', put: { '#': soul, '.': key, ':': value, '>': state } });
    const answer = await orTimeout(verdict.promise, SEA_TIMEOUT_MS);
    if (answer !== true) refuse('malformed', typeof answer === 'string' ? answer : WRONG_HASH);
  }

  #findSea(): Listener<FieldMessage> {
    let listener = this.guard.root.tag.put?.to as Listener<FieldMessage> | undefined;
    // Minifiers rename the function, but not the checks that hang on it.
    while (listener && !['pub', 'alias', 'hash', 'any'].every((part) => part in listener!.next))
      listener = listener.to;
    return listener ?? unrecognised('SEA check');
  }
}
