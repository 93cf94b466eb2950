// Plays histories side by side in worker processes, and shrinks and describes those that fail.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { bundleProduct } from './world/product.mjs';

/** A GUN instance cannot be ended, so a worker is replaced before many pile up. */
const HISTORIES_A_WORKER = 25;

class Worker {
  #child;
  #played = 0;

  async play(history, options) {
    const child = (this.#child ??= fork(fileURLToPath(new URL('worker.mjs', import.meta.url)), {
      execArgv: [],
    }));
    const result = await new Promise((resolve) => {
      const onExit = (code) =>
        resolve({ failure: { kind: 'crash', message: `The process ended with ${code}.` } });
      child.once('exit', onExit).once('message', (answer) => (child.off('exit', onExit), resolve(answer)));
      child.send({ history, options });
    });
    if (++this.#played === HISTORIES_A_WORKER || result.failure) await this.stop();
    return result;
  }

  async stop() {
    const child = this.#child;
    [this.#child, this.#played] = [undefined, 0];
    if (!child?.connected) return;
    child.disconnect();
    await once(child, 'exit');
  }
}

export class Pool {
  #idle;
  #waiting = [];

  /** `patience` is how long a history waits on a silent network before it fails. */
  constructor({ width, patience = 15_000, isTraced = false }) {
    this.width = width;
    this.options = { folder: bundleProduct(), patience, isTraced };
    this.workers = Array.from({ length: width }, () => new Worker());
    this.#idle = [...this.workers];
  }

  async play(history) {
    const worker = this.#idle.pop() ?? (await new Promise((resolve) => this.#waiting.push(resolve)));
    const result = await worker.play(history, this.options);
    if (this.#waiting.length) this.#waiting.shift()(worker);
    else this.#idle.push(worker);
    return result;
  }

  /** Drops what a failure of this kind does not need. A failure that depends on timing may stay long. */
  async shrink(history, failure) {
    const attempt = async (smaller) => {
      const { failure: next } = await this.play(smaller);
      if (next?.kind === failure.kind) [history, failure] = [smaller, next];
      return history === smaller;
    };
    for (const plain of [{ tables: 'usual' }, { lookupDelay: 0, lookupTimeout: 1000, readRate: undefined }])
      if (Object.entries(plain).some(([name, value]) => history.setting[name] !== value))
        await attempt({ ...history, setting: { ...history.setting, ...plain } });
    for (let size = history.steps.length >> 1; size >= 1; size >>= 1)
      for (let end = history.steps.length; end > 0; end -= size)
        await attempt({ ...history, steps: history.steps.filter((_, at) => at < end - size || at >= end) });
    return { history, failure };
  }

  async stop() {
    await Promise.all(this.workers.map((worker) => worker.stop()));
  }
}

export function describeFailure({ runtime, setting, steps }, { message }) {
  const { devices, newcomers, ...rest } = setting;
  const line = (data) => `  ${JSON.stringify(data).replaceAll('"', '')}`;
  return [
    `Seed ${setting.seed} failed. To replay it: node test/histories/run.mjs --${runtime} 1 --seed ${setting.seed}`,
    ...[rest, ...devices, ...newcomers, ...steps].map(line),
    `  ${message}`,
  ].join('\n');
}
