/** Finds out when a merged put is stored. GUN says so only for new fields, only with storage, and only for nine seconds. */
import type { Clock, Held } from '../../peer/host';
import { guardianOf } from '../../peer/wire/graph';
import { newId, type Done, type Message } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { CertifyError, fromAck } from '../../support/errors';
import { newContext, type Context, type FieldId } from '../internals';
import type { Storage } from '../storage/storage';
import type { Merger } from './merger';

/** An error for a field that is in memory is storage's. Any other is the refusal of the application's middleware. */
function failureOf(cause: unknown, { merged }: FieldId): CertifyError {
  if (!merged) return Object.assign(fromAck(cause), { cause });
  const reason = typeof cause === 'string' ? cause : 'The peer could not store the write.';
  return Object.assign(new CertifyError('unavailable', `${reason} Try again.`), { cause });
}

/** Calls `done` once storage has acknowledged `expected()` fields, or has failed. Returns a way to look again. */
function count(context: Context, expected: () => number | undefined, done: Done): () => void {
  // With two adapters, a field is acknowledged twice.
  const stored = new Set<FieldId>();
  let isOver = false;
  let ok: unknown;
  const end = (error?: CertifyError): void => {
    if (isOver) return;
    isOver = true;
    done(error, ok);
  };
  const look = (): void => (stored.size >= (expected() ?? Infinity) ? end() : undefined);
  context.onStored = (ack: Message, field) => {
    if (ack.err) return end(failureOf(ack.err, field));
    stored.add(field);
    ok = ack.ok;
    look();
  };
  return look;
}

/** Calls `task` once GUN has merged a message, unless middleware has refused a part of it. */
export function whenMerged(context: Context, task: () => void): void {
  const release = context.hatch;
  context.hatch = () => {
    release?.();
    if (!context.err) task();
  };
}

export class Stored {
  constructor(
    private readonly storage: Storage,
    private readonly memory: Held,
    private readonly merger: Merger,
    private readonly clock: Clock,
  ) {}

  /** Call this before GUN merges the message. A peer without storage is `done` at once if `memoryCounts`, and else never. */
  watch(context: Context, fields: readonly Field[], memoryCounts: boolean, done: Done): void {
    const { storage } = this;
    let isMerged = false;
    const expected = (): number | undefined => (memoryCounts && !storage.exists ? 0 : context.all);
    const look = count(context, () => (isMerged ? expected() : undefined), done);
    whenMerged(context, () => {
      isMerged = true;
      if (!storage.exists) {
        if (memoryCounts) look();
      } else if (context.all) {
        look();
      } else if (fields.every(({ soul, state }) => guardianOf(soul) ?? state <= this.clock.now())) {
        this.storeAgain(fields, done);
      }
    });
  }

  /** A repeated write may not have reached the disk yet, so it is acknowledged after the next flush. */
  storeAgain(fields: readonly Field[], done: Done): void {
    const current = this.storage.isRadisk
      ? fields.flatMap(({ soul, key }) => this.memory.fieldAt(soul, key) ?? [])
      : [];
    const context = newContext();
    count(context, () => current.length, done)();
    for (const { soul, key, state, value } of current) {
      // AXE does not pass on what answers a read.
      this.merger.toStorage({
        '#': { _: context },
        '@': newId(),
        put: { '#': soul, '.': key, ':': value, '>': state },
        _: context,
      });
    }
  }
}
