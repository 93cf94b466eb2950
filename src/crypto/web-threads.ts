/** Web Workers that verify. Chromium's WebCrypto works on the calling thread, so a large load would stall the page. */
import { DIGEST, IDLE_MS, JOB, type Threads } from './verify-workers';

/** A string, so that it survives whatever bundles the plugin. It throws, and so is given up, without WebCrypto. */
const SOURCE = `
const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const keys = new Map();
const importKey = crypto.subtle.importKey.bind(crypto.subtle);
async function verify(name, job) {
  if (!keys.has(name)) keys.set(name, importKey('jwk', JSON.parse(name), ECDSA, false, ['verify']));
  return crypto.subtle.verify(ECDSA, await keys.get(name), job.subarray(${DIGEST}), job.subarray(0, ${DIGEST}));
}
let answered = Promise.resolve();
onmessage = ({ data: { bytes, names } }) => {
  if (keys.size > 2048) keys.clear();
  const verdicts = names.map((name, at) => verify(name, bytes.subarray(at * ${JOB}, (at + 1) * ${JOB})).catch(() => false));
  answered = answered.then(() => Promise.all(verdicts)).then((all) => postMessage(all));
};`;

export function webThreads(): Threads {
  const cores = typeof Worker === 'function' ? (globalThis.navigator?.hardwareConcurrency ?? 1) : 1;
  let url: string | undefined;
  return {
    // One core is left to the page.
    most: Math.min(cores - 1, 4),
    // Not a timer, which a background tab would delay.
    soon(task) {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => {
        port1.close();
        task();
      };
      port2.postMessage(0);
    },
    start(onVerdicts, onFailure) {
      const worker = new Worker(
        (url ??= URL.createObjectURL(new Blob([SOURCE], { type: 'text/javascript' }))),
      );
      let idle: ReturnType<typeof setTimeout> | undefined;
      worker.onmessage = ({ data }: MessageEvent<boolean[]>) => onVerdicts(data);
      // This is also how a Content Security Policy refuses the worker.
      worker.onerror = (event) => {
        event.preventDefault();
        worker.terminate();
        onFailure();
      };
      return {
        post(batch) {
          clearTimeout(idle);
          worker.postMessage(batch, [batch.bytes.buffer]);
        },
        rest(onRetire) {
          idle = setTimeout(() => {
            onRetire();
            worker.terminate();
          }, IDLE_MS);
        },
      };
    },
  };
}
