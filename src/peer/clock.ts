/** The real clock, and waiting by any clock. */
import { signal, type Awaitable } from '../support/async';
import type { Clock } from './host';

export function systemClock(now: () => number): Clock {
  return {
    now,
    elapsed: () => performance.now(),
    after(ms, task) {
      const timer = setTimeout(task, ms);
      return () => clearTimeout(timer);
    },
    soon: (task) => void (globalThis.setImmediate ?? setTimeout)(task),
  };
}

export function pause(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

/** Settles as `work` does, or with `undefined` after `ms`. */
export async function within<T>(clock: Clock, ms: number, work: Awaitable<T>): Promise<T | undefined> {
  const late = signal<undefined>();
  const cancel = clock.after(ms, () => late.fire(undefined));
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    cancel();
  }
}
