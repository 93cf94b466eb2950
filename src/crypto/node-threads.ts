/**
 * Worker threads that verify. On Node's own thread pool each signature costs the main thread a wake-up, and a
 * backlog there also holds up every disk write behind it.
 */
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { DIGEST, IDLE_MS, JOB, type Threads } from './verify-workers';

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

export const nodeThreads: Threads = {
  // One core is left to the main thread.
  most: Math.min(availableParallelism() - 1, 4),
  soon: (task) => setImmediate(task),
  start(onVerdicts, onFailure) {
    const worker = new Worker(SOURCE, { eval: true, execArgv: [] });
    let idle: NodeJS.Timeout | undefined;
    worker.on('message', onVerdicts);
    // `exit` follows.
    worker.on('error', () => {});
    worker.on('exit', onFailure);
    return {
      post(batch) {
        clearTimeout(idle);
        worker.postMessage(batch, [batch.bytes.buffer]);
        worker.ref();
      },
      rest(onRetire) {
        worker.unref();
        idle = setTimeout(() => {
          onRetire();
          void worker.terminate();
        }, IDLE_MS).unref();
      },
    };
  },
};
