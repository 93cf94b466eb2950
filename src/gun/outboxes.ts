/**
 * Writes that a trusted peer has yet to acknowledge. GUN drops what it cannot send, so these are sent again on
 * the next connection, and a late refusal still finds its way to the writer.
 */
import type { Field } from '../pipeline/field';
import { BoundedMap } from '../support/bounded-map';
import { fromAck } from '../support/errors';
import { MIB } from '../support/limits';
import type { Connection } from './connection';
import { bytesOf, toGraph } from './graph';
import type { Guard } from './guard';
import type { Message } from './internals';

/** Per peer. Past this the oldest writes are left to be pulled by a read. */
const OUTBOX_BYTES = 8 * MIB;

interface Unsettled {
  fields: readonly Field[];
  /** The id of the put, if this process made it. */
  localId?: string;
  sent: boolean;
}

interface Outbox {
  waiting: BoundedMap<string, Unsettled>;
  connection?: Connection;
  /** The two relays trust each other, so every write goes across, and not only this process's own. */
  federated: boolean;
}

export class Outboxes {
  /** By URL for a peer that this one dials, and by key for a relay that dials this one. */
  readonly #boxes = new Map<string, Outbox>();

  constructor(private readonly guard: Guard) {
    for (const key of guard.settings.trust)
      this.#boxes.set(key, { waiting: new BoundedMap(OUTBOX_BYTES), federated: true });
  }

  add(connection: Connection): void {
    const federated = this.guard.settings.identity !== undefined;
    this.#boxes.set(connection.url!, { waiting: new BoundedMap(OUTBOX_BYTES), connection, federated });
  }

  get isEmpty(): boolean {
    return !this.#boxes.size;
  }

  isFederated(connection: Connection): boolean {
    return this.#boxOf(connection)?.federated ?? false;
  }

  setFederated(connection: Connection, federated: boolean): void {
    const box = this.#boxOf(connection);
    if (box) box.federated = federated;
  }

  /** Takes a put that this process has made. */
  post(id: string, fields: readonly Field[]): void {
    const { root } = this.guard;
    for (const box of fields.length ? this.#boxes.values() : []) {
      const peer = box.connection?.peer;
      // Without AXE, GUN itself sends to every peer that it knows, and queues for one that is still connecting.
      const broadcast = !root.axe?.up && peer !== undefined && root.opt.peers[peer.id!] === peer;
      this.#add(box, { fields, localId: id, sent: broadcast }, id);
    }
  }

  /** Takes a peer's new fields, for the relays that this one is federated with. */
  share(fields: readonly Field[], from: Connection): void {
    for (const box of fields.length ? this.#boxes.values() : []) {
      if (box.federated && box.connection !== from) this.#add(box, { fields, sent: false });
    }
  }

  send(fields: readonly Field[], to: Connection): void {
    const box = this.#boxOf(to);
    if (box) this.#add(box, { fields, sent: false });
  }

  flush(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (!box) return;
    box.connection = connection;
    for (const [id, write] of box.waiting.entries()) {
      if (write.sent) continue;
      box.waiting.delete(id);
      this.#add(box, write);
    }
  }

  interrupt(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (box?.connection !== connection) return;
    for (const [, write] of box.waiting.entries()) write.sent = false;
  }

  /** Hears an acknowledgement. Returns whether GUN should hear it too. */
  settle(ack: Message, id: string, from: Connection): boolean {
    const waiting = this.#boxOf(from)?.waiting;
    const write = waiting?.get(id);
    if (!waiting || !write) return true;
    waiting.delete(id);
    if (ack.err) {
      // A nested put's deepest field is the one that its writer meant.
      const { soul, key } = write.fields.reduce((a, b) => (b.soul.length > a.soul.length ? b : a));
      this.guard.events.reject({ error: fromAck(ack.err), soul, key }, 'relay');
    }
    ack['@'] = write.localId;
    return write.localId !== undefined;
  }

  /** The id is new unless one is given, because a peer ignores an id that it has seen, from anyone. */
  #add({ waiting, connection }: Outbox, write: Unsettled, id = this.guard.signatures.nonce(9)): void {
    waiting.set(id, write, bytesOf(write.fields));
    if (write.sent || !connection?.open) return;
    write.sent = true;
    this.guard.outbound.send({ '#': id, put: toGraph(write.fields) }, connection);
  }

  #boxOf({ url, session }: Connection): Outbox | undefined {
    return this.#boxes.get(url ?? session.relayKey ?? '');
  }
}
