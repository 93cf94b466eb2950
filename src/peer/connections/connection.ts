/** What this peer knows about another: how far it is trusted, and what it has proved. */
import type { Grant } from '../../certificate/types';
import type { Meter } from '../../pipeline/operator';
import { signal, type Signal } from '../../support/async';
import type { CertifyError, Code } from '../../support/errors';
import { MIB } from '../../support/limits';
import type { Clock, Transport } from '../host';
import { answerTo, DAM, newId, type Control, type Message } from '../wire/message';
import { MessageQueue, type Crowd } from './message-queue';

/** A WebSocket's code for a frame that was too large. */
export const CLOSED_FOR_SIZE = 1009;
const CONGESTED_AT = 8 * MIB;
const MAX_UNREAD = 128 * MIB;

/** What a peer has shown on its present socket. */
export interface Session {
  hasSpoken?: boolean;
  /** It has sent one of the plugin's own messages. */
  hasPlugin?: boolean;
  /** The logged-in user's key. */
  reader?: string;
  /** The certificates that the reader has presented, by owner. */
  grants: Map<string, Grant[]>;
  /** The key of a relay in `trust`. */
  relayKey?: string;
  /** The peer calls itself a relay. That earns it no trust, only questions about revocations. */
  saysRelay?: boolean;
  /** It serves clients, by its own word. */
  serves?: boolean;
  /** It copies this peer's store, so it needs no updates. And this peer has copied all of its store. */
  copies?: boolean;
  isCopied?: boolean;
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
  /** Its terms say that it serves feeds. */
  servesFeeds?: boolean;
  /** The relay's terms are awaited, and writes wait with them. */
  isSettling?: boolean;
  /** When it was asked for its time, by the steady count. */
  askedAt?: number;
  /** The length in bytes from which it has said that it takes no frame. */
  maxFrame?: number;
  /** Set by a host that sees the socket close with the code for a frame that was too large. */
  closedForSize?: boolean;
  /** The probe that awaits its answer. */
  probe?: { id: string; answered: Signal };
}

/** Who opened the socket: the other peer, or this one. */
export type Direction = 'inbound' | 'outbound';

export class Connection {
  /** The URL that local code named. Other peers can have this one dial a URL too, which earns no trust. */
  url?: string;
  open = false;
  session: Session = { grants: new Map() };
  /** Bytes of future-dated fields that wait for their time, and messages that wait for records. */
  heldBytes = 0;
  deferred = 0;
  readonly queue: MessageQueue;
  readonly #answers: Message[] = [];

  constructor(
    readonly transport: Transport,
    readonly direction: Direction,
    clock: Clock,
    crowd: Crowd,
    readonly meter?: Meter,
  ) {
    this.queue = new MessageQueue(transport, clock, this, crowd);
  }

  /** What this peer trusts it by: its URL or its key. */
  get trustedAs(): string | undefined {
    return this.url ?? this.session.relayKey;
  }

  get trusted(): boolean {
    return this.trustedAs !== undefined;
  }

  /** Only a listener waits for a stranger to read. If both ends could wait, two backed-up relays would do so for ever. */
  get isCongested(): boolean {
    return this.direction === 'inbound' && !this.trusted && this.transport.unsent() > CONGESTED_AT;
  }

  /** Disconnects a stranger that does not read what it is sent. */
  dropIfDeaf(): boolean {
    const deaf = !this.trusted && this.transport.unsent() > MAX_UNREAD;
    if (deaf) this.transport.cut();
    return deaf;
  }

  /** Sends a one-hop message at once, ahead of whatever the transport has batched. */
  tell(body: Control): void {
    this.#send({ dam: DAM, '#': newId(), ...body });
  }

  /** Resolves once the peer has read all that was sent. Every GUN answers its own greeting. A lost socket never does. */
  probe(): Promise<void> {
    const probe = (this.session.probe = { id: newId(), answered: signal() });
    this.#send({ dam: '?', '#': probe.id });
    return probe.answered.promise;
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
      this.transport.sendFrame(JSON.stringify(frame));
    } catch {
      // The socket is gone, and the next one starts afresh.
    }
  }
}
