/** Says when a store is swept of what is erased or has expired. */
import type { Store } from '../stores/store';
import { sweepErased } from './erased';
import { sweepExpired, sweepKept } from './expired';
import { fileEarlierEntries } from './filing';

const EXPIRED_MS = 1000;
/** For erasures that another relay of a cluster has left unfinished, and after a failure. */
const ERASED_MS = 5000;
const KEPT_MS = { least: 1000, most: 3_600_000, first: 60_000 };

type Steps = AsyncGenerator<unknown, void>;

/** Work that is done again after each pause, or as soon as it is woken. */
class Chore {
  #timer?: NodeJS.Timeout;
  #running?: Promise<void>;
  #isWanted = false;
  #isStopped = false;

  constructor(
    private readonly work: () => Steps,
    private readonly pause: number,
    first = pause,
  ) {
    this.#rest(first);
  }

  wake(): void {
    this.#isWanted = true;
    if (!this.#isStopped) this.#running ??= this.#run();
  }

  /** Ends with the step that is under way. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  #rest(ms: number): void {
    if (!this.#isStopped) this.#timer = setTimeout(() => this.wake(), ms).unref();
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    while (this.#isWanted && !this.#isStopped) {
      this.#isWanted = false;
      // A store that cannot be changed now is swept the next time.
      await finish(this.work(), () => this.#isStopped).catch(() => undefined);
    }
    this.#running = undefined;
    this.#rest(this.pause);
  }
}

async function finish(steps: Steps, isStopped = (): boolean => false): Promise<void> {
  while (!isStopped() && !(await steps.next()).done);
}

export interface Sweeper {
  /** An erasure has been stored. */
  wake(): void;
  stop(): Promise<unknown>;
}

export function startSweeping(store: Store, keepReplaced: number): Sweeper {
  const keptMs = Math.min(Math.max(keepReplaced, KEPT_MS.least), KEPT_MS.most);
  const erased = new Chore(() => sweepErased(store), ERASED_MS, 0);
  const chores = [
    erased,
    new Chore(() => fileEarlierEntries(store), KEPT_MS.first, EXPIRED_MS),
    new Chore(() => sweepExpired(store), EXPIRED_MS),
    new Chore(() => sweepKept(store, keepReplaced), keptMs, Math.min(keptMs, KEPT_MS.first)),
  ];
  return { wake: () => erased.wake(), stop: () => Promise.all(chores.map((chore) => chore.stop())) };
}

/** Deletes all that is erased, and the fields of expiring souls that are due. A relay may be at the same work. */
export async function finishSweeping(store: Store): Promise<void> {
  for (const steps of [fileEarlierEntries, sweepErased, sweepExpired]) await finish(steps(store));
}
