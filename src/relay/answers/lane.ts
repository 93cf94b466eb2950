/** One connection's reads take turns, so that however much it asks for, it gets one share of the relay's time and memory. */
import type { Connection } from '../../peer/connections/connection';
import { bytesOf } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { sleep } from '../../support/async';
import { MIB } from '../../support/limits';
import type { AnswerMemory, Share } from './answer-memory';

/** A connection's reads give way to other sockets after working this long. */
const TURN_MS = 2;
/** With this much unsent, no more is read for a connection. */
const HIGH_WATER = 2 * MIB;
/** With this much held for a connection's reads, the one whose turn it is goes on, and the others load nothing. */
const MAX_HELD = 2 * MIB;
const DRAIN_MS = 10;

/** Loads and sends one page of a read. Resolves with the bytes that the read still holds, or `undefined` at its end. */
export type Step = () => Promise<number | undefined>;

export class Lane implements Share {
  loaded = 0;
  #last: Promise<unknown> = Promise.resolve();
  #busyMs = 0;

  constructor(
    readonly connection: Connection,
    private readonly memory: AnswerMemory,
  ) {}

  /** Takes a read's steps until it ends, or its socket does. */
  async run(step: Step): Promise<void> {
    const { connection } = this;
    const { session } = connection;
    let held: number | undefined = 0;
    const turn = async (): Promise<void> => {
      const others = this.loaded - (held ?? 0);
      try {
        do {
          await this.#pace();
          const started = performance.now();
          held = connection.open && connection.session === session ? await step() : undefined;
          this.#busyMs += performance.now() - started;
          this.loaded = others + (held ?? 0);
        } while (held !== undefined && this.loaded > MAX_HELD);
      } catch (thrown) {
        this.loaded = others;
        throw thrown;
      }
    };
    while (held !== undefined) {
      const ended = this.#last.then(turn);
      this.#last = ended.catch(() => undefined);
      await ended;
    }
  }

  /** Loads a page for the step under way. One that finds no room is let go, and loaded again when there is some. */
  async load<T extends Field>(read: () => Promise<T[]>): Promise<T[]> {
    const { memory, connection } = this;
    let bytes = 0;
    const page = await memory.whenFewLoad(async () => {
      const fields = await read();
      bytes = bytesOf(fields);
      return memory.take(this, bytes) ? fields : undefined;
    });
    if (page) return page;
    await memory.wait(this, bytes);
    return connection.open ? memory.whenFewLoad(read) : [];
  }

  async #pace(): Promise<void> {
    const { connection } = this;
    while (connection.open && connection.transport.unsent() > HIGH_WATER) await sleep(DRAIN_MS);
    if (this.#busyMs <= TURN_MS) return;
    this.#busyMs = 0;
    await new Promise(setImmediate);
  }
}
