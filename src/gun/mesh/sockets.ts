/** Gives each of GUN's peers its connection, and leads their frames through the door. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Controls } from '../../peer/connections/controls';
import { Frames } from '../../peer/connections/frames';
import type { Events } from '../../peer/events';
import type { Lookups } from '../../peer/records/lookups';
import { DAM, type Control, type Message } from '../../peer/wire/message';
import { unrecognised, type GunMessage, type GunPeer, type Mesh, type Root } from '../internals';
import type { Junction } from '../junctions';
import { PeerTransport } from './transport';

/** GUN would take an id that names one of its events for that event, and fire and then drop its listeners. */
export function namesEvent(root: Root, id: string): boolean {
  const tag = root.tag[id];
  return tag !== undefined && !tag.to?.err;
}

export class Sockets {
  readonly #connections = new WeakMap<GunPeer, Connection>();
  readonly #peers = new WeakMap<Connection, GunPeer>();

  constructor(
    root: Root,
    mesh: Mesh,
    private readonly outward: Junction<GunMessage>,
    private readonly connections: Connections,
    controls: Controls,
    lookups: Lookups,
    events: Events,
  ) {
    const hearOne = mesh.hear.one ?? unrecognised('mesh');
    const frames = new Frames(lookups, events, {
      maxFrame: () => root.opt.max ?? Infinity,
      isReserved: (id) => namesEvent(root, id),
      hear: (message, from) => {
        if (message.dam && !hasHandler(mesh, message.dam)) return;
        // GUN notes an answer's hash, and drops later answers with the same data. A client's answer may yet be refused,
        // and must not silence storage or a trusted relay, whose copy counts as history.
        const note = from.trusted ? undefined : hashNoteOf(message);
        const isNew = note !== undefined && !root.dup.s[note];
        hearOne(message as Message & Control, this.peerOf(from));
        if (isNew) delete root.dup.s[note];
      },
    });
    // GUN's own parser throws on some texts. Handlers hang on `hear` by name, and other modules add theirs later.
    const hear = (raw: unknown, peer: GunPeer): void => {
      const counts = mesh.hear as unknown as { c: number; d: number };
      counts.c++;
      counts.d += typeof raw === 'string' ? raw.length : 0;
      frames.hear(raw, this.of(peer));
    };
    mesh.hear = Object.assign(hear, mesh.hear);
    mesh.hear[DAM] = (message, peer) => controls.hear(message, this.of(peer));

    // AXE drops one of two connections that claim the same pid, so a stranger could cut off a trusted relay.
    const greet = mesh.hear['?'];
    mesh.hear['?'] = (message, peer) => {
      const rival = root.axe?.up?.[String(message.pid)];
      if (rival && rival !== peer) peer.pid ??= peer.id;
      greet?.(message, peer);
    };
  }

  of(peer: GunPeer): Connection {
    let connection = this.#connections.get(peer);
    if (!connection) {
      const transport = new PeerTransport(peer, this.outward);
      connection = this.connections.create(transport, peer.url ? 'outbound' : 'inbound');
      this.#connections.set(peer, connection);
      this.#peers.set(connection, peer);
    }
    return connection;
  }

  peerOf(connection: Connection): GunPeer {
    return this.#peers.get(connection)!;
  }
}

/** The name under which GUN notes an answer's hash among the ids that it has seen. */
function hashNoteOf({ '@': read, '##': hash }: Message): string | undefined {
  return read && hash ? `${read}${hash}` : undefined;
}

function hasHandler({ hear }: Mesh, name: string): boolean {
  return name !== 'one' && Object.hasOwn(hear, name) && typeof hear[name] === 'function';
}
