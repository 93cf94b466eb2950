/** This peer's connections: which ones local code chose, which are open, and dialling the chosen ones again. */
import { orTimeout, signal, type Signal } from '../support/async';
import { Connection } from './connection';
import type { Guard } from './guard';
import { listenFirst, type Peer } from './internals';

const CLOSED = 3;
const FIRST_REDIAL_MS = 250;
const LAST_REDIAL_MS = 5000;
/** After this many tries, redialling no longer keeps a Node process alive. */
const PATIENT_TRIES = 5;

export class Links {
  readonly open = new Set<Connection>();
  readonly configured = new Set<Connection>();
  readonly #connections = new WeakMap<Peer, Connection>();
  readonly #crowd = { busy: 0 };
  readonly #tries = new Map<Connection, number>();
  /** The trusted peers whose first connection is still awaited, by URL or key. */
  readonly #expected = new Map<string, Signal>();

  constructor(private readonly guard: Guard) {
    const { root, mesh, settings } = guard;
    for (const key of settings.trust) this.#expect(key);
    const passHi = listenFirst(root, 'hi', (peer: Peer) => {
      this.#opened(this.of(peer));
      passHi(peer);
    });
    const passBye = listenFirst(root, 'bye', (given: Peer | string) => {
      const peer = typeof given === 'string' ? root.opt.peers[given] : given;
      if (peer) this.#closed(this.of(peer));
      passBye(given);
    });

    // AXE drops one of two connections that claim the same pid, so a stranger could cut off a trusted relay.
    const greet = mesh.hear['?'];
    mesh.hear['?'] = (message, peer) => {
      const rival = root.axe?.up?.[String(message.pid)];
      if (rival && rival !== peer) peer.pid ??= peer.id;
      greet?.(message, peer);
    };

    // A second connection to a trusted URL would take the trusted one's place in GUN's list.
    const isTaken = (url: unknown): boolean =>
      [...this.configured].some((connection) => connection.url === url);
    for (const name of ['opt', 'mob']) {
      const dial = mesh.hear[name];
      mesh.hear[name] = (message, peer) => {
        const urls = [
          (message.opt as { peers?: unknown } | undefined)?.peers,
          ...Object.keys(message.peers ?? {}),
        ];
        if (settings.dialOnRequest && !urls.some(isTaken)) dial?.(message, peer);
      };
    }
  }

  /** Whether other peers connect to this one. */
  get serves(): boolean {
    return Boolean(this.guard.root.opt.ws?.web);
  }

  of(peer: Peer): Connection {
    let connection = this.#connections.get(peer);
    if (!connection) {
      const { guard } = this;
      connection = new Connection(
        peer,
        (message, from) => guard.frames.hear(message, from),
        this.#crowd,
        guard.operator?.meter(),
      );
      this.#connections.set(peer, connection);
    }
    return connection;
  }

  /** The open connections that are trusted. */
  trusted(): Connection[] {
    const candidates = this.guard.settings.trust.size ? this.open : this.configured;
    return [...candidates].filter((connection) => connection.open && connection.trusted);
  }

  /** Trusts the peers that local code has just named, and dials them. A relay would wait for its first message. */
  adopt(urls: string[]): void {
    for (const url of urls) {
      const peer = this.guard.root.opt.peers[url];
      const connection = peer && this.of(peer);
      if (!connection || connection.url !== undefined) continue;
      connection.url = url;
      this.configured.add(connection);
      this.guard.outboxes.add(connection);
      if (connection.open || !peer.url || !this.guard.mesh.wire) continue;
      this.#expect(url);
      setTimeout(() => this.#dial(connection));
    }
  }

  /** A promise while a trusted peer may still be making its first connection. */
  starting(): Promise<unknown> | undefined {
    return this.#expected.size
      ? Promise.all([...this.#expected.values()].map(({ promise }) => promise))
      : undefined;
  }

  /** A connection has become trusted, by opening or by proof. */
  welcome(connection: Connection): void {
    this.guard.watches.renew(connection);
    this.guard.outboxes.flush(connection);
    this.guard.serving?.reads.catchUp(connection);
    this.#expected.get(connection.url ?? connection.session.relayKey ?? '')?.fire();
  }

  #expect(name: string): void {
    const arrived = signal();
    this.#expected.set(name, arrived);
    void orTimeout(arrived.promise, this.guard.settings.lookupTimeout).then(() => {
      this.#expected.delete(name);
      arrived.fire();
    });
  }

  #opened(connection: Connection): void {
    connection.open = true;
    this.open.add(connection);
    const isReturn = this.#tries.delete(connection);
    if (connection.url === undefined) return;
    this.guard.prover.greet(connection);
    if (isReturn) this.guard.localReads.repeat(connection);
    this.welcome(connection);
  }

  #closed(connection: Connection): void {
    const { peer, url } = connection;
    const { root, answers, outboxes, serving, prover } = this.guard;
    answers.abandon(peer);
    outboxes.interrupt(connection);
    serving?.subscribers.remove(connection);
    prover.abandon(connection);
    connection.open = false;
    connection.session.challenge?.settled.fire();
    connection.session = { grants: new Map() };
    this.open.delete(connection);
    if (url === undefined) return;
    this.#expected.get(url)?.fire();

    // GUN tries once more and then forgets the peer. One that local code dropped on purpose stays dropped.
    const tries = this.#tries.get(connection) ?? 0;
    if (peer.wire?.readyState !== CLOSED || (!tries && root.opt.peers[url] !== peer)) return;
    clearTimeout(peer.defer);
    this.#tries.set(connection, tries + 1);
    peer.defer = setTimeout(
      () => this.#dial(connection),
      Math.min(FIRST_REDIAL_MS * 2 ** tries, LAST_REDIAL_MS),
    );
    if (tries >= PATIENT_TRIES) peer.defer.unref?.();
  }

  #dial({ peer }: Connection): void {
    if (!peer.wire) this.guard.mesh.wire?.(peer);
  }
}
