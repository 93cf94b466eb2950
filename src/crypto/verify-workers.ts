/**
 * Verifies a backlog of signatures in batches, on worker threads. On Node's own thread pool each signature costs
 * the main thread a wake-up, and a backlog there also holds up every disk write behind it.
 */
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Awaitable } from '../support/async';
import type { Bytes } from './provider';

const BATCH = 64;
const DIGEST = 32;
const JOB = DIGEST + 64;
const IDLE_MS = 10_000;

/** A string, so that it survives whatever bundles the plugin. */
const SOURCE = `
const { createPublicKey, verify } = require('node:crypto');
const { parentPort } = require('node:worker_threads');
const keys = new Map();
parentPort.on('message', ({ bytes, names }) => {
  if (keys.size > 2048) keys.clear();
  parentPort.postMessage(names.map((name, at) => {
    try {
      if (!keys.has(name)) keys.set(name, { key: createPublicKey({ key: JSON.parse(name), format: 'jwk' }), dsaEncoding: 'ieee-p1363' });
    } catch {
      return false;
    }
    const job = bytes.subarray(at * ${JOB}, (at + 1) * ${JOB});
    return verify('sha256', job.subarray(0, ${DIGEST}), keys.get(name), job.subarray(${DIGEST}));
  }));
});`;

export interface Job {
  /** The key, as a JSON Web Key's text. */
  key: string;
  data: Bytes;
  signature: Bytes;
  /** Does the job without a worker. */
  fallback: (data: Bytes, signature: Bytes) => Awaitable<boolean>;
  settle: (valid: Awaitable<boolean>) => void;
}

interface Lane {
  worker: Worker;
  /** The batches that it has been given, oldest first. */
  batches: Job[][];
  idle: NodeJS.Timeout;
}

export class VerifyWorkers {
  /** One core is left to the main thread. */
  readonly #most = Math.min(availableParallelism() - 1, 4);
  readonly #lanes = new Set<Lane>();
  #batch: Job[] = [];
  #failed = false;

  takes(data: Bytes, signature: Bytes): boolean {
    return (
      this.#most > 0 && !this.#failed && data.length === DIGEST && data.length + signature.length === JOB
    );
  }

  get busy(): boolean {
    for (const { batches } of this.#lanes) if (batches.length) return true;
    return this.#batch.length > 0;
  }

  add(job: Job): void {
    if (!this.#batch.length) setImmediate(() => this.#flush());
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
      const { worker, batches } = this.#choose();
      worker.postMessage({ bytes, names: batch.map(({ key }) => key) }, [bytes.buffer]);
      worker.ref();
      batches.push(batch);
    } catch {
      this.#giveUp(batch);
    }
  }

  #choose(): Lane {
    const [freest] = [...this.#lanes].sort((a, b) => a.batches.length - b.batches.length);
    return freest && (!freest.batches.length || this.#lanes.size >= this.#most) ? freest : this.#start();
  }

  #start(): Lane {
    const worker = new Worker(SOURCE, { eval: true, execArgv: [] });
    const retire = (): unknown => lane.batches.length || (this.#lanes.delete(lane) && worker.terminate());
    const lane: Lane = { worker, batches: [], idle: setTimeout(retire, IDLE_MS).unref() };
    worker.on('message', (verdicts: boolean[]) => {
      lane.batches.shift()?.forEach(({ settle }, at) => settle(verdicts[at] === true));
      lane.idle.refresh();
      if (!lane.batches.length) worker.unref();
    });
    // `exit` follows.
    worker.on('error', () => {});
    worker.on('exit', () => this.#lanes.delete(lane) && this.#giveUp(lane.batches.flat()));
    this.#lanes.add(lane);
    return lane;
  }

  #giveUp(jobs: Job[]): void {
    this.#failed = true;
    for (const { settle, fallback, data, signature } of jobs) settle(fallback(data, signature));
  }
}
