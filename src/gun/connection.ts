/** What this peer knows about another: how far it is trusted, and what it has proved. */
import type { Grant } from '../certificate/types';
import type { Meter } from '../pipeline/operator';
import type { Signal } from '../support/async';
import type { CertifyError, Code } from '../support/errors';
import { MIB } from '../support/limits';
import { Inbox } from './inbox';
import { answerTo, newId, type Message, type Peer } from './internals';

const MAX_UNREAD = 128 * MIB;

/** The plugin's one-hop messages. Stock peers ignore a `dam` that they do not know. */
export const DAM = 'certify';

/** What a peer has proved on its present socket. */
export interface Session {
  /** The logged-in user's key. */
  reader?: string;
  /** The certificates that the reader has presented, by owner. */
  grants: Map<string, Grant[]>;
  /** The key of a relay in `trust`. */
  relayKey?: string;
  /** The peer calls itself a relay. That earns it no trust, only questions about revocations. */
  saysRelay?: boolean;
  /** The challenge that awaits its proof. */
  challenge?: { nonce: string; settled: Signal };
  /** Ends when the proof has been checked, or has taken too long. */
  proving?: Promise<unknown>;
  /** Why the last proof did not count. */
  failure?: CertifyError;
  /** Data has been kept from it, so it should ask again when its rights change. */
  withheld?: boolean;
  /** The last reason that it was told for a stopped subscription. */
  told?: Code;
  /** The user whose own records this peer has offered it. */
  offeredFor?: string;
}

export class Connection {
  /** The URL that local code configured. `peer.url` is no proof of that, because peers can set it. */
  url?: string;
  open = false;
  session: Session = { grants: new Map() };
  /** Bytes of future-dated fields that wait for their time, and messages that wait for records. */
  heldBytes = 0;
  deferred = 0;
  readonly inbox: Inbox;
  readonly #answers: Message[] = [];

  constructor(
    readonly peer: Peer,
    hear: (message: unknown, connection: Connection) => void,
    crowd: { busy: number },
    readonly meter?: Meter,
  ) {
    this.inbox = new Inbox(
      peer,
      (message) => hear(message, this),
      () => this.trusted,
      crowd,
    );
  }

  get trusted(): boolean {
    return this.url !== undefined || this.session.relayKey !== undefined;
  }

  /** Disconnects a stranger that does not read what it is sent. */
  dropIfDeaf(): boolean {
    const { wire } = this.peer;
    const deaf = !this.trusted && (wire?.bufferedAmount ?? 0) > MAX_UNREAD;
    if (deaf) wire?.terminate?.();
    return deaf;
  }

  /** Sends a one-hop message at once, ahead of whatever GUN has batched. */
  tell(body: Message & Record<string, unknown>): void {
    this.#send({ dam: DAM, '#': newId(), ...body });
  }

  /** Acknowledges a message, or refuses it. The answers of one turn share a frame. */
  answer({ '#': id, get }: Message, error?: CertifyError, ok?: unknown): void {
    if (this.#answers.push({ '#': newId(), ...answerTo(id, error, ok), read: get }) > 1) return;
    queueMicrotask(() => {
      const answers = this.#answers.splice(0);
      this.#send(answers.length > 1 ? answers : answers[0]);
    });
  }

  #send(frame: unknown): void {
    if (this.dropIfDeaf()) return;
    try {
      const text = JSON.stringify(frame);
      if (this.peer.say) this.peer.say(text);
      else this.peer.wire?.send(text);
    } catch {
      // The socket is gone, and the next one starts afresh.
    }
  }
}
