/** Tries the store each second. A balancer sends an unready relay no writes, so it must find out by itself that it can store again. */
import { randomBytes } from 'node:crypto';
import { orTimeout } from '../../support/async';
import { MIB } from '../../support/limits';
import type { Store } from '../stores/store';
import type { Task } from './health';

const PERIOD_MS = 1000;
/** While clients' writes go on failing, they say more than a trial would. */
const QUIET_MS = 2000;
/** A full disk still takes small writes, in the gaps of the store's file. */
const TRIAL_BYTES = MIB;
const TRIAL_NOTE = 'trial write';

export class StoreCheck {
  #trialAt = 0;
  #trial?: Promise<void>;
  #timer?: NodeJS.Timeout;
  #isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly reading: Task,
    private readonly writing: Task,
  ) {
    this.#runLater();
  }

  commitFailed(thrown: unknown): void {
    this.writing.failed(thrown);
    this.#trialAt = performance.now() + QUIET_MS;
  }

  commitSucceeded(): void {
    this.#trialAt = 0;
  }

  /** Brings both tasks up to date. Never rejects. */
  async run(): Promise<void> {
    try {
      await this.store.get([]);
    } catch (thrown) {
      if (!this.#isStopped) this.reading.failed(thrown);
      return;
    }
    if (this.#isStopped) return;
    const isDue = this.reading.trouble !== undefined || performance.now() >= this.#trialAt;
    this.reading.recovered();
    if (this.writing.trouble && isDue) this.#trial ??= this.#tryWriting();
    if (this.#trial) await orTimeout(this.#trial, PERIOD_MS);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    await this.#trial;
  }

  #runLater(): void {
    if (this.#isStopped) return;
    this.#timer = setTimeout(() => void this.run().then(() => this.#runLater()), PERIOD_MS).unref();
  }

  /** It shares no commit with clients' writes, which would fail with it. */
  async #tryWriting(): Promise<void> {
    try {
      // Random, because a database compresses what it can.
      for (const text of [randomBytes(TRIAL_BYTES / 2).toString('hex'), ''])
        await this.store.update({
          addresses: [],
          decide: () => ({ entries: [], notes: { [TRIAL_NOTE]: text } }),
        });
      this.writing.recovered();
    } catch (thrown) {
      this.commitFailed(thrown);
    }
    this.#trial = undefined;
  }
}
