/** Where the answers to a message go. Like GUN, the relay remembers an id for some seconds after its last use. */
import type { Connection } from '../../peer/connections/connection';
import type { Query } from '../../peer/wire/message';

const LIFETIME_MS = 9000;
const MAX_PATHS = 100_000;
/** Ids are a stranger's choice. A longer one gets the relay's own answers alone. */
const MAX_ID = 256;

export interface ReturnPath {
  to: Connection;
  /** The id by which that peer knows the message. */
  id: string;
  /** What the message asked for, if it is a read. */
  query?: Query;
  /** The read was for one key, and a peer has answered with it. */
  isFound?: boolean;
  /** The message is an application's own, or an answer to one, so an error in reply refuses no read or write. */
  isOwnMessage?: boolean;
  /** The message is a put whose writer counts acknowledgements. */
  wantsAcks?: boolean;
}

/** Two generations, so that forgetting costs nothing. */
export class ReturnPaths {
  #young = new Map<string, ReturnPath>();
  #old = new Map<string, ReturnPath>();
  readonly #timer = setInterval(() => this.#age(), LIFETIME_MS).unref();

  get(id: string): ReturnPath | undefined {
    const path = this.#young.get(id) ?? this.#old.get(id);
    if (path) this.#young.set(id, path);
    return path;
  }

  /** Returns `false` if the id has a return path already, so that the message has been here before. */
  add(id: string, path: ReturnPath): boolean {
    if (this.#young.has(id) || this.#old.has(id)) return false;
    if (this.#young.size >= MAX_PATHS) this.#age();
    if (id.length <= MAX_ID) this.#young.set(id, path);
    return true;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #age(): void {
    this.#old = this.#young;
    this.#young = new Map();
  }
}

/** Whether a message may be passed on. One with no return path could circle for ever. */
export function isRoutable(id: string): boolean {
  return id.length <= MAX_ID;
}
