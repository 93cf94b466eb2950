/**
 * Writes that a trusted peer has yet to acknowledge. A socket drops what it cannot send, so these are sent again on
 * the next connection, and a late refusal still finds its way to the writer.
 */
import type { Signatures } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import { BoundedMap } from '../../support/bounded-map';
import { fromAck } from '../../support/errors';
import { MIB } from '../../support/limits';
import type { Connection } from '../connections/connection';
import type { Events } from '../events';
import type { Settings } from '../options';
import type { Sender } from '../reads/sender';
import { bytesOf, toGraph } from '../wire/graph';
import type { Message } from '../wire/message';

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

  constructor(
    private readonly sender: Sender,
    private readonly signatures: Signatures,
    private readonly events: Events,
    private readonly settings: Pick<Settings, 'trust' | 'identity'>,
  ) {
    for (const key of settings.trust)
      this.#boxes.set(key, { waiting: new BoundedMap(OUTBOX_BYTES), federated: true });
  }

  add(connection: Connection): void {
    const federated = this.settings.identity !== undefined;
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

  /** Takes a put that this process has made. `isSentTo` tells where the host sends it by itself. */
  post(id: string, fields: readonly Field[], isSentTo: (connection: Connection) => boolean): void {
    for (const box of fields.length ? this.#boxes.values() : []) {
      const sent = box.connection !== undefined && isSentTo(box.connection);
      this.#add(box, { fields, localId: id, sent }, id);
    }
  }

  /** Takes a peer's new fields, for the relays that this one is federated with. */
  share(fields: readonly Field[], from: Connection): void {
    for (const box of fields.length ? this.#boxes.values() : []) {
      const isCopying = box.connection?.session.copies;
      if (box.federated && box.connection !== from && !isCopying) this.#add(box, { fields, sent: false });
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
      if (write.sent || !this.#canSend(write, connection)) continue;
      box.waiting.delete(id);
      this.#add(box, write);
    }
  }

  interrupt(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (box?.connection !== connection) return;
    for (const [, write] of box.waiting.entries()) write.sent = false;
  }

  /** Hears an answer, and gives it the id that the put's writer knows. Returns whether it is for this process. */
  settle(ack: Message, id: string, from: Connection): boolean {
    const waiting = this.#boxOf(from)?.waiting;
    const write = waiting?.get(id);
    if (!waiting || !write) return true;
    waiting.delete(id);
    if (ack.err) {
      // A nested put's deepest field is the one that its writer meant.
      const { soul, key } = write.fields.reduce((a, b) => (b.soul.length > a.soul.length ? b : a));
      this.events.reject({ error: fromAck(ack.err), soul, key }, 'relay');
    }
    ack['@'] = write.localId;
    return write.localId !== undefined;
  }

  /** The id is new unless one is given, because a peer ignores an id that it has seen, from anyone. */
  #add({ waiting, connection }: Outbox, write: Unsettled, id = this.signatures.nonce(9)): void {
    waiting.set(id, write, bytesOf(write.fields));
    if (write.sent || !connection || !this.#canSend(write, connection)) return;
    write.sent = true;
    void this.sender.send(
      { '#': id, put: toGraph(write.fields) },
      connection,
      write.localId ? 'own' : 'held',
    );
  }

  /** Others' writes wait until the peer has shown the plugin, without which it would get none that is protected. */
  #canSend({ localId, fields }: Unsettled, { open, session }: Connection): boolean {
    return open && (localId !== undefined || session.hasPlugin === true || !this.sender.hasProtected(fields));
  }

  #boxOf({ trustedAs }: Connection): Outbox | undefined {
    return this.#boxes.get(trustedAs ?? '');
  }
}
