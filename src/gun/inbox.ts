/** One connection's queue of messages. It hands them over at a fair pace, and stops reading when it fills. */
import { MIB } from '../support/limits';
import type { Peer, Socket } from './internals';

/** Messages handed over before other connections get a turn. */
const TURN = 128;
/** Fields in the pipeline at once. The busy connections share it, which keeps one from starving the rest. */
const WINDOW = 512;
const SMALLEST_WINDOW = 4;
const TRUSTED_WINDOW = 4096;
/** With this much queued, the socket is no longer read. */
const PAUSE_AT = MIB;
/** With this much queued on a transport that cannot be paused, frames are refused. */
const FULL_AT = 64 * MIB;
/** With this much unsent, the peer is not reading its answers, and gets no more until it does. */
const CONGESTED_AT = 8 * MIB;
const FRAME_OVERHEAD = 256;
const REST_MS = 50;

interface Frame {
  messages: unknown[];
  taken: number;
  bytes: number;
}

const soon: (task: () => void) => unknown =
  globalThis.setImmediate ?? ((task: () => void) => setTimeout(task));

export class Inbox {
  readonly #frames: Frame[] = [];
  #bytes = 0;
  #busy = 0;
  #waiting = false;
  #paused?: Socket;
  #hooked?: Socket;

  constructor(
    private readonly peer: Peer,
    private readonly hear: (message: unknown) => void,
    private readonly isTrusted: () => boolean,
    /** Shared by an instance's inboxes: how many of them have fields in the pipeline. */
    private readonly crowd: { busy: number },
  ) {}

  /** Returns `false` if there is no room. */
  add(messages: unknown[], length: number): boolean {
    if (this.#bytes > FULL_AT) return false;
    const bytes = length + FRAME_OVERHEAD;
    this.#frames.push({ messages, taken: 0, bytes });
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
    this.#later((task) => setTimeout(task, REST_MS));
  }

  #count(weight: number): void {
    const wasBusy = this.#busy > 0;
    this.#busy += weight;
    this.crowd.busy += Number(this.#busy > 0) - Number(wasBusy);
  }

  #window(): number {
    return this.isTrusted() ? TRUSTED_WINDOW : Math.max(SMALLEST_WINDOW, WINDOW / (this.crowd.busy || 1));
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
    if ((this.peer.wire?.bufferedAmount ?? 0) > CONGESTED_AT) this.rest();
    // A rest starts after the turn, so that a peer over its rate still gets its refusals in good time.
    for (let turn = this.#waiting ? 0 : TURN; turn > 0 && this.#busy < this.#window(); turn--) {
      const frame = this.#frames[0];
      if (!frame) break;
      const message = frame.messages[frame.taken++];
      if (frame.taken >= frame.messages.length) this.#bytes -= this.#frames.shift()!.bytes;
      this.hear(message);
      if (turn === 1) this.#later(soon);
    }
    this.#throttle(this.#bytes > PAUSE_AT ? this.peer.wire?._socket : undefined);
  }

  #throttle(socket: Socket | undefined): void {
    if (socket === this.#paused) return;
    const before = this.#paused;
    this.#paused = socket;
    before?.resume();
    if (!socket) return;
    socket.pause();
    if (socket === this.#hooked) return;
    // `ws` 7 resumes a socket whenever its own buffer drains.
    this.#hooked = socket;
    socket.on('resume', () => this.#paused === socket && socket.pause());
  }
}
