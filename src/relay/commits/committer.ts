/** The one writer. Whatever arrives while a commit is under way shares the next, and a lone write waits for nothing. */
import { bytesOf } from '../../peer/wire/graph';
import { asRefusal, CertifyError } from '../../support/errors';
import { Hook } from '../../support/hook';
import { MIB } from '../../support/limits';
import { Purges } from '../purging/purges';
import type { Quota } from '../rules/quota';
import type { Store } from '../stores/store';
import { Batch, nothingChanged, type Job, type Outcome } from './batch';

const MAX_FIELDS = 1000;
const MAX_LENGTH = 8 * MIB;
const MAX_ATTEMPTS = 16;
const STOPPED = new CertifyError('unavailable', 'The relay is stopping. Try again.');

interface Waiting {
  job: Job;
  done: (outcome: Outcome) => void;
  attempt: number;
}

export class Committer {
  /** A commit that changed something is synced. */
  readonly onCommit = new Hook<[seconds: number]>();
  /** The store has not taken a commit. */
  readonly onFailure = new Hook<[CertifyError]>();
  /** What the operator keeps out. Each commit brings it up to date. */
  readonly purges = new Purges();
  #waiting: Waiting[] = [];
  #running?: Promise<void>;
  #isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
    private readonly keepReplaced: number,
  ) {}

  /** Never rejects. Outcomes come in the order of their commits. */
  commit(job: Job): Promise<Outcome> {
    return new Promise((done) => this.#add({ job, done, attempt: 1 }));
  }

  /** Stores what it has been given, and takes no more. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#running;
  }

  #add(waiting: Waiting): void {
    if (this.#isStopped) return waiting.done(nothingChanged(STOPPED));
    this.#waiting.push(waiting);
    this.#running ??= this.#run();
  }

  async #run(): Promise<void> {
    // The verdicts of one turn arrive one microtask after another.
    await new Promise(setImmediate);
    while (this.#waiting.length) {
      const waiting = this.#takeSome();
      const outcomes = await this.#commit(waiting.map(({ job }) => job));
      waiting.forEach(({ job, done, attempt }, at) => {
        const outcome = outcomes[at]!;
        const again = attempt < MAX_ATTEMPTS ? outcome.postponed : undefined;
        if (again) void again.then(() => this.#add({ job, done, attempt: attempt + 1 }));
        else done(outcome);
      });
    }
    this.#running = undefined;
  }

  #takeSome(): Waiting[] {
    let [fields, length] = [0, 0];
    const last = this.#waiting.findIndex(({ job }) => {
      fields += job.fields.length;
      length += bytesOf(job.fields);
      return fields >= MAX_FIELDS || length >= MAX_LENGTH;
    });
    return this.#waiting.splice(0, last < 0 ? Infinity : last + 1);
  }

  async #commit(jobs: Job[]): Promise<Outcome[]> {
    const started = performance.now();
    try {
      const batch = new Batch(jobs, this.quota, this.keepReplaced, this.purges);
      let stored;
      do stored = await this.store.update(batch);
      while (await batch.widen(this.store));
      if (stored.length) this.onCommit.call((performance.now() - started) / 1000);
      return batch.outcomes;
    } catch (thrown) {
      const failure = asRefusal(thrown);
      this.onFailure.call(failure);
      return jobs.map(() => nothingChanged(failure));
    }
  }
}
