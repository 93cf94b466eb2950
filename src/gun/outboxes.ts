/**
 * Writes that a trusted peer has yet to acknowledge. GUN drops what it cannot send, so these are sent again on
 * the next connection, and a late refusal still finds its way to the writer.
 */
import type { Field } from '../pipeline/field';
import { BoundedMap } from '../support/bounded-map';
import { fromAck } from '../support/errors';
import { MIB } from '../support/limits';
import type { Connection } from './connection';
import { toGraph } from './graph';
import type { Guard } from './guard';
import { newId, type Message } from './internals';

/** Per peer. Past this the oldest writes are left to be pulled by a read. */
const OUTBOX_BYTES = 8 * MIB;
const FIELD_OVERHEAD = 400;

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

export function bytesOf(fields: readonly Field[]): number {
  return fields.reduce(
    (sum, { soul, key, value }) =>
      sum + soul.length + key.length + JSON.stringify(value).length + FIELD_OVERHEAD,
    0,
  );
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

  isFederated(connection: Connection): boolean {
    return this.#boxOf(connection)?.federated ?? false;
  }

  setFederated(connection: Connection, federated: boolean): void {
    const box = this.#boxOf(connection);
    if (box) box.federated = federated;
  }

  /** Takes fields that are about to be merged, from a peer or, without `from`, from this process. */
  post(id: string, fields: readonly Field[], from?: Connection): void {
    const { root, outbound } = this.guard;
    if (!fields.length) return;
    for (const { waiting, connection, federated } of this.#boxes.values()) {
      if (from && (!federated || from === connection)) continue;
      // Without AXE, GUN itself sends to every peer that it knows, and queues for one that is still connecting.
      const broadcast =
        !root.axe?.up && connection !== undefined && root.opt.peers[connection.peer.id!] === connection.peer;
      if (connection?.open && !broadcast) outbound.send({ '#': id, put: toGraph(fields) }, connection);
      const sent = broadcast || connection?.open === true;
      waiting.set(id, { fields, localId: from ? undefined : id, sent }, bytesOf(fields));
    }
  }

  flush(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (!box) return;
    box.connection = connection;
    for (const [oldId, write] of box.waiting.entries()) {
      if (write.sent) continue;
      // The peer may have seen the old id, and would ignore it.
      const id = newId();
      box.waiting.delete(oldId);
      box.waiting.set(id, { ...write, sent: true }, bytesOf(write.fields));
      this.guard.outbound.send({ '#': id, put: toGraph(write.fields) }, connection);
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

  #boxOf({ url, session }: Connection): Outbox | undefined {
    return this.#boxes.get(url ?? session.relayKey ?? '');
  }
}
