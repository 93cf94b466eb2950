import { setImmediate as promisesRun } from 'node:timers/promises';

/** A `Clock` that moves only when it is told to. */
export class FakeClock {
  #now;
  #timers = new Set();

  constructor(now = Date.UTC(2030, 0)) {
    this.#now = now;
  }

  now() {
    return this.#now;
  }

  after(ms, task) {
    const timer = { at: this.#now + Math.max(ms, 0), task };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  soon(task) {
    this.after(0, task);
  }

  /** Runs all that can happen without time passing. */
  settle() {
    return this.advance(0);
  }

  /** Runs all that happens in the next `ms`, in order. */
  async advance(ms) {
    const end = this.#now + ms;
    await promisesRun();
    for (let timer; (timer = this.#next(end)); await promisesRun()) {
      this.#timers.delete(timer);
      this.#now = timer.at;
      timer.task();
    }
    this.#now = end;
  }

  #next(end) {
    let next;
    for (const timer of this.#timers) if (timer.at <= end && (!next || timer.at < next.at)) next = timer;
    return next;
  }
}
