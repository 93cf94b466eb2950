/** Verifies a backlog of signatures in batches, on whatever threads the runtime offers. */
import type { Awaitable } from '../support/async';
import type { Bytes } from './provider';

const BATCH = 64;
export const DIGEST = 32;
/** A job's bytes: the digest, then the signature. */
export const JOB = DIGEST + 64;
/** A thread that has had no work for this long ends. */
export const IDLE_MS = 10_000;

export interface Job {
  /** The key, as a JSON Web Key's text. */
  key: string;
  data: Bytes;
  signature: Bytes;
  /** Does the job without a worker. */
  fallback: (data: Bytes, signature: Bytes) => Awaitable<boolean>;
  settle: (valid: Awaitable<boolean>) => void;
}

/** What a thread is sent. It answers each batch, in order, with a verdict for each name. */
export interface Batch {
  bytes: Bytes;
  names: string[];
}

export interface Thread {
  post(batch: Batch): void;
  /** It has nothing to do. Unless it is posted to within `IDLE_MS`, it calls `onRetire` and ends. */
  rest(onRetire: () => void): void;
}

export interface Threads {
  /** How many may run at once. */
  most: number;
  /** Runs a task once the jobs that arrive together have been added. */
  soon(task: () => void): void;
  start(onVerdicts: (verdicts: boolean[]) => void, onFailure: () => void): Thread;
}

interface Lane {
  thread: Thread;
  /** The batches that it has been given, oldest first. */
  batches: Job[][];
}

export class VerifyWorkers {
  readonly #lanes = new Set<Lane>();
  #batch: Job[] = [];
  #failed = false;

  constructor(private readonly threads: Threads) {}

  takes(data: Bytes, signature: Bytes): boolean {
    return (
      this.threads.most > 0 &&
      !this.#failed &&
      data.length === DIGEST &&
      data.length + signature.length === JOB
    );
  }

  get busy(): boolean {
    for (const { batches } of this.#lanes) if (batches.length) return true;
    return this.#batch.length > 0;
  }

  add(job: Job): void {
    if (!this.#batch.length) this.threads.soon(() => this.#flush());
    if (this.#batch.push(job) === BATCH) this.#flush();
  }

  #flush(): void {
    const batch = this.#batch;
    if (!batch.length) return;
    this.#batch = [];
    const bytes = new Uint8Array(batch.length * JOB);
    batch.forEach(({ data, signature }, at) => {
      bytes.set(data, at * JOB);
      bytes.set(signature, at * JOB + DIGEST);
    });
    try {
      const { thread, batches } = this.#choose();
      thread.post({ bytes, names: batch.map(({ key }) => key) });
      batches.push(batch);
    } catch {
      this.#giveUp(batch);
    }
  }

  #choose(): Lane {
    const [freest] = [...this.#lanes].sort((a, b) => a.batches.length - b.batches.length);
    return freest && (!freest.batches.length || this.#lanes.size >= this.threads.most)
      ? freest
      : this.#start();
  }

  #start(): Lane {
    const onVerdicts = (verdicts: boolean[]): void => {
      lane.batches.shift()?.forEach(({ settle }, at) => settle(verdicts[at] === true));
      if (!lane.batches.length) lane.thread.rest(() => this.#lanes.delete(lane));
    };
    const onFailure = (): void => {
      if (this.#lanes.delete(lane)) this.#giveUp(lane.batches.splice(0).flat());
    };
    const lane: Lane = { thread: this.threads.start(onVerdicts, onFailure), batches: [] };
    this.#lanes.add(lane);
    return lane;
  }

  #giveUp(jobs: Job[]): void {
    this.#failed = true;
    for (const { settle, fallback, data, signature } of jobs) settle(fallback(data, signature));
  }
}
