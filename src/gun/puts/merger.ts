/** Hands judged fields to GUN, and lets nothing else into a user's graph. */
import { guardianOf, isPrivateSoul, SEPARATOR, toGraph } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import type { Admitted } from '../../peer/writes/admitted';
import { plainValue } from '../../pipeline/envelope';
import type { Value } from '../../pipeline/field';
import { signal } from '../../support/async';
import { CertifyError, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import {
  newContext,
  type Context,
  type FieldId,
  type FieldMessage,
  type GunMessage,
  type Listener,
  type Root,
} from '../internals';
import type { SeaCheck } from './sea-check';

const UNJUDGED = new CertifyError(
  'malformed',
  'Unverified data. Send fields in a put message, not as events.',
);

/** Where a message that was held back goes on. */
interface Way {
  pass(message: GunMessage): void;
}

export class Merger {
  /** A field has entered memory, so no middleware has refused it. */
  readonly onMerged = new Hook<[field: Admitted, context?: Context]>();
  /** The listener after GUN's merge. Storage comes after it. */
  readonly #observer: Listener<FieldMessage>;
  #resuming?: string;

  constructor(
    private readonly root: Root,
    private readonly inward: Way,
    sea: SeaCheck,
  ) {
    sea.replaceFor(
      (soul) => guardianOf(soul) !== undefined || isPrivateSoul(soul),
      (message) => this.#isJudged(message),
    );
    this.#observer = root.on('put', (message: FieldMessage) => {
      const { '#': soul, '.': key, ':': value, '>': state } = message.put;
      const judged = message._?.judged?.get(value);
      const field = judged?.soul === soul ? judged : { soul, key, state, value };
      this.onMerged.call(field, message._);
      this.toStorage(message);
    }) as Listener<FieldMessage>;

    // GUN noted a message's id when it arrived, and would take the judged message for a duplicate.
    const { check, track } = root.dup;
    root.dup.check = (id) => (id === this.#resuming ? (this.#resuming = undefined) : check(id));
    root.dup.track = (id) =>
      typeof id === 'string' ? track(id) : Object.assign(track(rename(id)), { field: id });
  }

  /** Lets GUN go on with a message that was held back. */
  resume(message: GunMessage, way: Way = this.inward): void {
    const via = message._?.via;
    if (via && message['#']) {
      const seen = this.root.dup.track((this.#resuming = message['#']));
      seen.via = via;
      if (message.get) seen.it = message;
    }
    try {
      way.pass(message);
    } catch (thrown) {
      report(thrown);
      const context = message._;
      if (message['@']) context?.hatch?.();
      else context?.onStored?.({ err: thrown }, { _: context, merged: true });
    } finally {
      this.#resuming = undefined;
    }
  }

  /** Whether the message with this id came from another peer. */
  isFromPeer(id: string): boolean {
    return this.root.dup.s[id]?.via !== undefined;
  }

  /** Replaces a message's graph with judged fields, and marks it so. */
  approve(message: GunMessage, fields: readonly Admitted[], empty?: string[]): Context {
    const judged = new Map<Value, Admitted>();
    for (const field of fields) if (field.write) judged.set(field.value, field);
    if (typeof message._ !== 'function') message._ = newContext();
    message._.judged = judged;
    message._.defiesDates = fields.some(({ timing, write }) => timing === 'ahead' || write?.erases);
    message.put = toGraph(fields, empty);
    return message._;
  }

  /** Puts fields into memory, and into storage unless they come from there. It sends them nowhere. */
  merge(fields: readonly Admitted[], from: 'storage' | 'elsewhere'): Promise<void> {
    const merged = signal();
    const message = {
      '@': newId(),
      _: newContext({ hatch: merged.fire, rad: from === 'storage' ? {} : undefined }),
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

  #isJudged({ '#': id, put, _: context }: FieldMessage): boolean {
    if (!context?.judged) {
      this.root.on('in', { '@': id, err: UNJUDGED.message, code: UNJUDGED.code });
      return false;
    }
    // The graph keeps the envelope, and chains read the plain value from `=`.
    const write = context.judged.get(put[':'])?.write;
    put['='] = write ? write.value : plainValue(put[':']);
    return true;
  }
}

/** GUN names the first field of message `m1` `m10`, and would then mistake message `m10` for it. */
function rename(id: FieldId): string {
  const given = id.toString();
  const name = given.endsWith(SEPARATOR) ? given : given + SEPARATOR;
  id.toString = id.toJSON = () => name;
  return name;
}
