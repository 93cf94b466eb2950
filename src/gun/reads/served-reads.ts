/** GUN's part in another peer's read that may be made: its memory and storage answer, and the trusted relays are asked. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Holdings, Role } from '../../peer/host';
import { newId, type Message, type Query } from '../../peer/wire/message';
import { ownerOf } from '../../policy/location';
import { BoundedMap } from '../../support/bounded-map';
import { textOf } from '../../support/json';
import type { GunMessage, Root } from '../internals';
import type { Junction } from '../junctions';
import { mayForwardRead } from '../mesh/outbound';
import type { Merger } from '../puts/merger';

const RECENT_READS = 1024;

export class ServedReads {
  /** What clients asked for lately, for a trusted relay that connects a moment too late. */
  readonly #recent = new BoundedMap<string, Message>(RECENT_READS);

  constructor(
    private readonly root: Root,
    private readonly core: Junction<GunMessage>,
    private readonly merger: Merger,
    private readonly memory: Holdings,
    private readonly connections: Connections,
    private readonly role: Role,
  ) {}

  serve(read: GunMessage, query: Query, from: Connection): void {
    const { root, connections } = this;
    const id = read['#']!;
    const trusted = connections.trusted();
    if (connections.trustsAny) {
      const again = { '#': id, get: query };
      if (!from.trusted && JSON.stringify(query).length < 1024) this.#recent.set(id, again);
      // AXE asks a few peers at a time and stops early, so a trusted relay might never be asked.
      for (const relay of root.axe?.up ? trusted : [])
        if (relay !== from && mayForwardRead(this.role, from, relay)) relay.transport.send(again);
    }
    this.merger.resume(read, this.core);
    const nobodyWill = !this.memory.hasStorage && !trusted.length && !root.dup.s[id]?.answered;
    if (nobodyWill && ownerOf(textOf(query['#']) ?? '')) from.transport.send({ '#': newId(), '@': id });
  }

  catchUp(connection: Connection): void {
    for (const [id, read] of this.#recent.entries()) {
      if (this.root.dup.s[id]) connection.transport.send(read);
      else this.#recent.delete(id);
    }
  }
}
