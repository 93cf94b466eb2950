/** One connection's waiting messages. It hands them over at a fair pace, and stops reading when it fills. */
import { MIB } from '../../support/limits';
import type { Clock, Transport } from '../host';

/** Messages handed over before other connections get a turn. */
const TURN = 128;
/** Fields in the pipeline at once. The busy connections share it, which keeps one from starving the rest. */
const WINDOW = 512;
const SMALLEST_WINDOW = 4;
const TRUSTED_WINDOW = 4096;
/** With this much queued, the transport is no longer read. */
const PAUSE_AT = MIB;
/** A trusted peer's messages wait for its own answers to lookups, which a pause would keep out. This outlasts its outbox. */
const PAUSE_TRUSTED_AT = 32 * MIB;
/** With this much queued on a transport that cannot be paused, frames are refused. */
const FULL_AT = 64 * MIB;
const FRAME_OVERHEAD = 256;
const REST_MS = 50;

interface Frame {
  messages: unknown[];
  taken: number;
  bytes: number;
  hear: (message: unknown) => void;
}

/** What the pace depends on. */
export interface Pace {
  readonly trusted: boolean;
  /** The other side is not reading its answers, and gets no more until it does. */
  readonly isCongested: boolean;
}

/** Shared by a peer's queues: how many of them have fields in the pipeline. */
export interface Crowd {
  busy: number;
}

export class MessageQueue {
  readonly #frames: Frame[] = [];
  #bytes = 0;
  #busy = 0;
  #waiting = false;

  constructor(
    private readonly transport: Transport,
    private readonly clock: Clock,
    private readonly pace: Pace,
    private readonly crowd: Crowd,
  ) {}

  /** Returns `false` if there is no room. */
  add(messages: unknown[], length: number, hear: Frame['hear']): boolean {
    if (this.#bytes > FULL_AT) return false;
    const bytes = length + FRAME_OVERHEAD;
    this.#frames.push({ messages, taken: 0, bytes, hear });
    this.#bytes += bytes;
    this.#pump();
    return true;
  }

  /** Counts `weight` against the window until `work` ends. */
  occupy(weight: number, work: Promise<unknown>): void {
    this.#count(weight);
    const release = (): void => {
      this.#count(-weight);
      this.#pump();
    };
    work.then(release, release);
  }

  /** Takes nothing more until `work` ends. */
  hold(work: Promise<unknown>): void {
    this.occupy(2 ** 30, work);
  }

  /** Takes nothing more for a moment. This is the back-pressure on a peer that is over its rate. */
  rest(): void {
    this.#later((task) => this.clock.after(REST_MS, task));
  }

  /** Like `rest`, but the present turn ends too. It follows a message that is costly to deal with. */
  restNow(): void {
    this.hold(new Promise<void>((done) => this.clock.after(REST_MS, done)));
  }

  #count(weight: number): void {
    const wasBusy = this.#busy > 0;
    this.#busy += weight;
    this.crowd.busy += Number(this.#busy > 0) - Number(wasBusy);
  }

  #window(): number {
    return this.pace.trusted ? TRUSTED_WINDOW : Math.max(SMALLEST_WINDOW, WINDOW / (this.crowd.busy || 1));
  }

  #later(schedule: (task: () => void) => unknown): void {
    if (this.#waiting) return;
    this.#waiting = true;
    schedule(() => {
      this.#waiting = false;
      this.#pump();
    });
  }

  #pump(): void {
    if (this.#frames.length && this.pace.isCongested) this.rest();
    // A rest starts after the turn, so that a peer over its rate still gets its refusals in good time.
    for (let turn = this.#waiting ? 0 : TURN; turn > 0 && this.#busy < this.#window(); turn--) {
      const frame = this.#frames[0];
      if (!frame) break;
      const message = frame.messages[frame.taken++];
      if (frame.taken >= frame.messages.length) this.#bytes -= this.#frames.shift()!.bytes;
      frame.hear(message);
      if (turn === 1) this.#later((task) => this.clock.soon(task));
    }
    this.transport.setPaused(this.#bytes > (this.pace.trusted ? PAUSE_TRUSTED_AT : PAUSE_AT));
  }
}
