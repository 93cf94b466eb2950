/** Finds out when a merged put is stored. GUN says so only for new fields, only with storage, and only for nine seconds. */
import type { Field } from '../pipeline/field';
import { CertifyError } from '../support/errors';
import { fieldInMemory } from './graph';
import type { Guard } from './guard';
import { newContext, newId, type Context, type Message } from './internals';

/** Called once: with the reason that storage failed, or with what storage gave as `ok`. */
export type Done = (error?: CertifyError, ok?: unknown) => void;

function storageFailure(cause: unknown): CertifyError {
  const reason = typeof cause === 'string' ? cause : 'The peer could not store the write.';
  return Object.assign(new CertifyError('unavailable', `${reason} Try again.`), { cause });
}

/** Calls `done` once storage has acknowledged `expected()` fields, or has failed. Returns a way to look again. */
function count(context: Context, expected: () => number | undefined, done: Done): () => void {
  let stored = 0;
  let over = false;
  const look = ({ err, ok }: Message = {}): void => {
    if (over || !(err || stored >= (expected() ?? Infinity))) return;
    over = true;
    done(err ? storageFailure(err) : undefined, ok);
  };
  context.onStored = (ack) => {
    stored++;
    look(ack);
  };
  return look;
}

/** Call this before GUN merges the message. A peer without storage is `done` at once if `fromMemory`, and else never. */
export function whenStored(
  guard: Guard,
  context: Context,
  fields: readonly Field[],
  fromMemory: boolean,
  done: Done,
): void {
  const { storage, clock } = guard;
  let merged = false;
  const expected = (): number | undefined => (fromMemory && !storage.exists ? 0 : context.all);
  const look = count(context, () => (merged ? expected() : undefined), done);
  const release = context.hatch;
  context.hatch = () => {
    release?.();
    merged = true;
    if (!storage.exists) {
      if (fromMemory) look();
    } else if (context.all) {
      look();
    } else if (fields.every(({ state }) => state <= clock())) {
      storeAgain(guard, fields, done);
    }
  };
}

/** A repeated write may not have reached the disk yet, so it is acknowledged after the next flush. */
function storeAgain({ root, storage, delivery }: Guard, fields: readonly Field[], done: Done): void {
  const current = storage.isRadisk
    ? fields.flatMap(({ soul, key }) => fieldInMemory(root, soul, key) ?? [])
    : [];
  const context = newContext();
  count(context, () => current.length, done)();
  for (const { soul, key, state, value } of current) {
    // AXE does not pass on what answers a read.
    delivery.toStorage({
      '#': { _: context },
      '@': newId(),
      put: { '#': soul, '.': key, ':': value, '>': state },
      _: context,
    });
  }
}
