/** Bounds the memory that answers take, across all connections, from when they are loaded until they have been read. */
import { getHeapStatistics } from 'node:v8';
import type { Connection } from '../../peer/connections/connection';
import { MIB } from '../../support/limits';

const MAX_BYTES = Math.min(128 * MIB, getHeapStatistics().heap_size_limit / 8);
/** Each connection may always have this much, so that small reads never wait for large ones. */
const FREE_BYTES = 128 * 1024;
/** A page's size is known only once it is loaded, so few are loaded at once. */
const MAX_LOADS = 8;
const TICK_MS = 20;
/** While others wait for room, a reader that takes nothing for this many ticks is disconnected. */
const STALLED_TICKS = 250;

/** One connection's part of the memory. */
export interface Share {
  readonly connection: Connection;
  /** Bytes that have been loaded for it, and not sent. */
  loaded: number;
}

interface Progress {
  backlog?: number;
  idleTicks: number;
}

const sizeOf = ({ connection, loaded }: Share): number => loaded + connection.transport.unsent();

export class AnswerMemory {
  /** The shares that may be past their free bytes. */
  readonly #large = new Map<Share, Progress>();
  /** Oldest first. */
  readonly #waiting = new Map<Share, { bytes: number; grant: () => void }>();
  #timer?: NodeJS.Timeout;
  #loads = 0;
  readonly #nextLoads: (() => void)[] = [];

  async whenFewLoad<T>(load: () => Promise<T>): Promise<T> {
    if (this.#loads < MAX_LOADS) this.#loads++;
    else await new Promise<void>((start) => this.#nextLoads.push(start));
    try {
      return await load();
    } finally {
      const next = this.#nextLoads.shift();
      if (next) next();
      else this.#loads--;
    }
  }

  /** Adds bytes to a share if there is room now. A trusted relay's clients must not wait for this one's. */
  take(share: Share, bytes: number): boolean {
    const isFree = !bytes || share.connection.trusted || sizeOf(share) + bytes <= FREE_BYTES;
    if (!isFree && (this.#waiting.size || this.#total() >= MAX_BYTES)) return false;
    if (isFree) share.loaded += bytes;
    else this.#add(share, bytes);
    return true;
  }

  /** Adds bytes to a share once there is room, or its connection has closed. */
  wait(share: Share, bytes: number): Promise<void> {
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
    return new Promise((grant) => this.#waiting.set(share, { bytes, grant }));
  }

  #add(share: Share, bytes: number): void {
    share.loaded += bytes;
    if (!this.#large.has(share)) this.#large.set(share, { idleTicks: 0 });
  }

  #total(counts: (share: Share) => boolean = () => true): number {
    let total = 0;
    for (const share of this.#large.keys()) {
      const size = share.connection.open ? sizeOf(share) : 0;
      if (!size) this.#large.delete(share);
      else if (counts(share)) total += size;
    }
    return total;
  }

  #tick(): void {
    this.#cutStalled();
    let total = this.#total();
    for (const [share, { bytes }] of this.#waiting) {
      if (share.connection.open && total >= MAX_BYTES) continue;
      this.#grant(share);
      if (share.connection.open) total += bytes;
    }
    if (!this.#waiting.size) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    } else if (this.#total((share) => !this.#waiting.has(share)) < MAX_BYTES / 2) {
      // A read holds one page while it waits for the next. If such reads fill the memory, the largest must go on.
      this.#grant(
        [...this.#waiting.keys()].reduce((most, each) => (each.loaded > most.loaded ? each : most)),
      );
    }
  }

  #grant(share: Share): void {
    const { bytes, grant } = this.#waiting.get(share)!;
    this.#waiting.delete(share);
    this.#add(share, bytes);
    grant();
  }

  #cutStalled(): void {
    for (const [{ connection }, progress] of this.#large) {
      const { transport } = connection;
      const backlog = transport.backlog?.() ?? transport.unsent();
      progress.idleTicks = backlog && backlog === progress.backlog ? progress.idleTicks + 1 : 0;
      progress.backlog = backlog;
      if (progress.idleTicks >= STALLED_TICKS) transport.cut();
    }
  }
}
