/** Tries postponed writes again, in rounds that grow with success and come more seldom without it. */
import type { Clock } from '../host';

const FIRST_DELAY_MS = 250;
const LAST_DELAY_MS = 4000;
const SMALLEST_ROUND = 4;
const GROWTH = 1.5;

export class Pacer<Item extends { tries: number }> {
  readonly #resting = new Set<Item>();
  #passed = 0;
  #delay = FIRST_DELAY_MS;
  #cancel?: () => void;

  constructor(
    private readonly clock: Clock,
    private readonly send: (item: Item) => void,
  ) {}

  has(item: Item): boolean {
    return this.#resting.has(item);
  }

  add(item: Item): void {
    // A new spell of refusals does not inherit the last one's delay.
    if (!this.#resting.size && item.tries < 2) this.#delay = FIRST_DELAY_MS;
    this.#resting.add(item);
    this.#schedule();
  }

  remove(item: Item): void {
    this.#resting.delete(item);
  }

  /** An item that was tried again has had its final answer. */
  notePassed(): void {
    this.#passed++;
    if (this.#delay === FIRST_DELAY_MS) return;
    this.#delay = FIRST_DELAY_MS;
    this.#stop();
    this.#schedule();
  }

  clear(): void {
    this.#resting.clear();
    this.#stop();
  }

  #stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #schedule(): void {
    if (this.#resting.size) this.#cancel ??= this.clock.after(this.#delay, () => this.#round());
  }

  /** Those with the fewest tries go first, so that one which is always refused holds up no other. */
  #round(): void {
    const size = SMALLEST_ROUND + GROWTH * this.#passed;
    if (!this.#passed) this.#delay = Math.min(2 * this.#delay, LAST_DELAY_MS);
    this.#passed = 0;
    this.#cancel = undefined;
    for (const item of [...this.#resting].sort((a, b) => a.tries - b.tries).slice(0, size))
      if (this.#resting.delete(item)) this.send(item);
    this.#schedule();
  }
}
