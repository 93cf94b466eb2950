// Simulated time. Each task belongs to one run of one machine, and its promises settle before the next task starts.

export const START = Date.UTC(2030, 0);
const MAX_WORK_AT_ONCE = 5000;

/** Node runs this queue once no promise has work left, but only if it is asked from a promise's own work. */
const promisesRun = () => new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
const precedes = (a, b) => a.at < b.at || (a.at === b.at && a.order < b.order);

export class Scheduler {
  /** The true time. */
  now = START;
  /** The run whose task is under way. */
  current;
  /** The run that would have kept time from passing. Nothing runs after it. */
  restless;
  /** A binary heap. */
  #tasks = [];
  #count = 0;
  #workAtOnce = 0;

  /** Returns the task, which `isCancelled` keeps from running. */
  add(run, ms, work) {
    const task = { at: this.now + Math.max(ms, 0), order: this.#count++, run, work, isCancelled: false };
    const tasks = this.#tasks;
    let at = tasks.length;
    for (let parent; at && precedes(task, tasks[(parent = (at - 1) >> 1)]); at = parent)
      tasks[at] = tasks[parent];
    return (tasks[at] = task);
  }

  /** Stops early, after the task that makes `isDone` true. */
  async advance(ms, isDone) {
    const end = this.now + ms;
    while (this.#tasks[0]?.at <= end) {
      const { at, run, work, isCancelled } = this.#takeFirst();
      if (isCancelled || run.hasEnded) continue;
      if (at > this.now) this.#workAtOnce = 0;
      this.now = at;
      this.current = run;
      if (!this.mayGoOn()) continue;
      work();
      await promisesRun();
      if (isDone?.()) return;
    }
    this.now = end;
  }

  /** Counts a task or a chain of promises. Those that keep starting each other are stopped, which no time-out could do. */
  mayGoOn() {
    if (++this.#workAtOnce > MAX_WORK_AT_ONCE) this.restless ??= this.current;
    return !this.restless;
  }

  #takeFirst() {
    const tasks = this.#tasks;
    const [first, last] = [tasks[0], tasks.pop()];
    let at = 0;
    for (let child; (child = 2 * at + 1) < tasks.length; at = child) {
      if (child + 1 < tasks.length && precedes(tasks[child + 1], tasks[child])) child++;
      if (!precedes(tasks[child], last)) break;
      tasks[at] = tasks[child];
    }
    if (tasks.length) tasks[at] = last;
    return first;
  }
}

/** One process on a machine, from its start until it is killed. It serves as the device's `Clock`. */
export class Run {
  hasEnded = false;

  constructor(scheduler, machine) {
    Object.assign(this, { scheduler, machine });
  }

  now() {
    return this.scheduler.now + this.machine.skew;
  }

  elapsed() {
    return this.scheduler.now - START;
  }

  after(ms, work) {
    const task = this.scheduler.add(this, ms, work);
    return () => void (task.isCancelled = true);
  }

  soon(work) {
    this.scheduler.add(this, 0, work);
  }
}
