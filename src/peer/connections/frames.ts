/** The door for raw frames. Each is parsed here, and its well-formed messages go to the host in their turn. */
import { CertifyError, report } from '../../support/errors';
import { isRecord } from '../../support/json';
import type { Events } from '../events';
import type { Lookups } from '../records/lookups';
import { BIG_FRAME, readBatch } from '../wire/batches';
import { isSafeName } from '../wire/graph';
import { DAM, type Message } from '../wire/message';
import { readMessage } from '../wire/shape';
import type { Connection } from './connection';

/** The host's side of the door. */
export interface Receiver {
  /** The length at which a frame is refused. */
  maxFrame(): number;
  /** Whether the host cannot use an id. */
  isReserved(id: string): boolean;
  hear(message: Message, from: Connection): void;
}

const BAD_MESSAGE = new CertifyError(
  'malformed',
  "The message's id, query or put is not one that GUN can use.",
);
const NO_ROOM = new CertifyError('rate-limited', 'Too many messages are waiting. Slow down, and try again.');

export class Frames {
  constructor(
    private readonly lookups: Lookups,
    private readonly events: Events,
    private readonly receiver: Receiver,
  ) {}

  hear(raw: unknown, from: Connection): void {
    const text =
      raw instanceof Uint8Array || raw instanceof ArrayBuffer ? new TextDecoder().decode(raw) : raw;
    if (!text) return;
    from.session.hasSpoken = true;
    const length = typeof text === 'string' ? text.length : 0;
    if (length >= this.receiver.maxFrame()) return this.#refuse({}, from, BIG_FRAME);
    const { messages, faults } = readBatch(text);
    if (faults[0]) this.#refuse({}, from, faults[0]);

    const queued: Record<string, unknown>[] = [];
    for (const message of messages) {
      // Queued messages may be waiting for these.
      const urgent =
        message.dam === DAM || (from.trusted && message.watch) || this.lookups.answeredBy(message, from);
      if (urgent) this.#take(message, from);
      else queued.push(message);
    }
    if (!queued.length || from.queue.add(queued, length, (message) => this.#take(message, from))) return;
    for (const message of queued) this.#refuse(message, from, NO_ROOM);
  }

  #take(given: unknown, from: Connection): void {
    if (!isRecord(given)) return;
    const { probe } = from.session;
    if (probe && given['@'] === probe.id) return probe.answered.fire();
    try {
      const message = readMessage(given);
      const isReserved = (id?: string): boolean => id !== undefined && this.receiver.isReserved(id);
      if (message && !isReserved(message['#']) && !isReserved(message['@']))
        this.receiver.hear(message, from);
      else this.#refuse(given, from, BAD_MESSAGE);
    } catch (thrown) {
      report(thrown);
      this.#refuse(given, from, BAD_MESSAGE);
    }
  }

  #refuse(message: Record<string, unknown>, from: Connection, error: CertifyError): void {
    const id = message['#'];
    this.events.reject({ error }, 'peer', message.get ? 'read' : 'write', from);
    if (isSafeName(id) && !message.dam) from.answer({ '#': id }, error);
    else from.tell({ dam: '!', err: error.message, code: error.code });
  }
}
