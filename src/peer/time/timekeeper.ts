/** The clock that a peer dates and judges by: its device's, corrected by what its relays have told. */
import { andThen } from '../../support/async';
import { report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isNumber, isRecord } from '../../support/json';
import type { Clock, Shelf } from '../host';

/** A change of a clock by less than this is smoothed over. */
export const STEP_MS = 1000;
/** Clocks that differ by no more than this, and the round trip, agree. */
const SLACK_MS = 20;
const TICK = 0.001;
const RECORD = 'clock';

export class Timekeeper implements Clock {
  /** The device's clock has been set, or the device has slept. */
  readonly onJump = new Hook();
  /** This clock has proved wrong, and has moved by so much. */
  readonly onCorrected = new Hook<[by: number]>();
  /** A promise while the remembered offset is being read. */
  recalling?: Promise<void>;
  #offset = 0;
  #isKnown = false;
  /** How far each relay's clock is ahead of the device's. */
  readonly #told = new Map<string, number>();
  /** The device's clock less its steady count, which differs after a jump. */
  #epoch?: number;
  #last = -Infinity;

  constructor(
    private readonly device: Clock,
    private readonly shelf?: Shelf,
  ) {}

  /** What is added to the device's clock. */
  get offset(): number {
    return this.#offset;
  }

  /** Whether any relay has had a say in the time. */
  get isKnown(): boolean {
    return this.#isKnown;
  }

  now(): number {
    const time = this.#deviceTime() + this.#offset;
    // A small correction must not date a write before the one that preceded it.
    const isBehind = time <= this.#last && time > this.#last - STEP_MS;
    return (this.#last = isBehind ? this.#last + TICK : time);
  }

  after(ms: number, task: () => void): () => void {
    return this.device.after(ms, task);
  }

  soon(task: () => void): void {
    this.device.soon(task);
  }

  elapsed(): number {
    return this.device.elapsed?.() ?? this.device.now();
  }

  /** Takes up the offset of the last run. */
  recall(): void {
    const work = andThen(this.shelf?.read(), (records) => this.#resume(records?.get(RECORD)));
    if (work) this.recalling = work.catch(report).finally(() => (this.recalling = undefined));
  }

  /** Hears a relay's time, which it read at some moment of the last `roundTrip` milliseconds. */
  hear(relay: string, time: number, roundTrip: number): void {
    // The least that it can be, so that nothing is dated ahead of the relay.
    const least = time - this.#deviceTime();
    const fits = (offset?: number): boolean =>
      offset !== undefined && offset >= least - SLACK_MS && offset <= least + roundTrip + SLACK_MS;
    this.#told.set(relay, [0, this.#told.get(relay)].find(fits) ?? least);
    const by = this.#agreed() - this.#offset;
    this.#offset += by;
    if (by || this.#offset) this.#remember();
    this.#isKnown = true;
    this.onCorrected.call(by);
  }

  /** The median. Between two in the middle, the device's own clock decides. */
  #agreed(): number {
    const offsets = [...this.#told.values()].sort((a, b) => a - b);
    const [low, high] = [offsets[(offsets.length - 1) >> 1]!, offsets[offsets.length >> 1]!];
    return Math.abs(low) <= Math.abs(high) ? low : high;
  }

  #deviceTime(): number {
    const time = this.device.now();
    const epoch = time - (this.device.elapsed?.() ?? time);
    const jump = epoch - (this.#epoch ?? epoch);
    this.#epoch = epoch;
    if (Math.abs(jump) >= STEP_MS) this.#followJump(jump);
    return time;
  }

  /** Sleep looks like a jump forward, so that counts as a setting of the clock only if it makes up for the offset. */
  #followJump(jump: number): void {
    const isSet = jump < 0 || Math.abs(this.#offset - jump) < STEP_MS + jump / 100;
    if (isSet && this.#isKnown) {
      this.#offset -= jump;
      for (const [relay, offset] of this.#told) this.#told.set(relay, offset - jump);
      this.#remember();
    } else {
      // If it was a setting after all, a relay that is out of reach would go on voting for the wrong time.
      this.#told.clear();
    }
    this.onJump.call();
    if (jump < 0 && !this.#isKnown) this.onCorrected.call(jump);
  }

  #remember(): void {
    const { shelf, offset } = this;
    if (!offset) return shelf?.remove(RECORD);
    // Without it, the next run goes by the device until it meets a relay.
    shelf?.write(RECORD, JSON.stringify({ v: 1, offset, at: this.device.now() + offset })).catch(() => {});
  }

  #resume(text: string | undefined): void {
    const record: unknown = JSON.parse(text ?? 'null');
    if (this.#isKnown || !isRecord(record) || record.v !== 1) return;
    const { offset, at } = record;
    if (!isNumber(offset) || !isNumber(at)) return;
    // If the sum lies before the record was made, the device's clock has been put back since.
    const time = this.#deviceTime();
    this.#offset = time + offset > at - STEP_MS ? offset : Math.max(0, at - time);
    this.#isKnown = true;
    this.onCorrected.call(this.#offset);
  }
}
