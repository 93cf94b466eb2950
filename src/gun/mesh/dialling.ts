/**
 * Opens and closes connections as GUN's peers come and go, and keeps one socket to each URL that local code named.
 * A named peer is wanted for as long as it stands in GUN's list. While it is down it stands there hidden, so that GUN
 * sends it nothing, `opt` finds it again, and local code can still drop it.
 */
import { CLOSED_FOR_SIZE, type Connection } from '../../peer/connections/connection';
import { redialDelay, type Connections } from '../../peer/connections/connections';
import { Hook } from '../../support/hook';
import type { GunPeer, Mesh, Root, Wire } from '../internals';
import { first } from '../junctions';
import type { Sockets } from './sockets';

const CLOSED = 3;
/** After this many tries, redialling no longer keeps a Node process alive. */
const PATIENT_TRIES = 5;

interface Named {
  url: string;
  peer: GunPeer;
  /** Dials since it was last open. Absent until it has closed once. */
  tries?: number;
}

function noteWhyClosed(wire: Wire, { session }: Connection): void {
  const { onclose } = wire;
  wire.onclose = (event) => {
    session.closedForSize = event?.code === CLOSED_FOR_SIZE;
    onclose?.call(wire, event);
  };
}

export class Dialling {
  /** A named peer has been reached after a failure. */
  readonly onReturn = new Hook<[Connection]>();
  readonly #named = new Map<string | undefined, Named>();
  readonly #open?: Mesh['wire'];

  constructor(
    private readonly root: Root,
    mesh: Mesh,
    private readonly sockets: Sockets,
    private readonly connections: Connections,
    dialOnRequest: boolean,
  ) {
    this.#open = mesh.wire;
    this.#followEvents();
    this.#takeOverDialling(mesh);
    // A second connection to a named URL would take the trusted one's place in GUN's list.
    for (const name of ['opt', 'mob']) {
      const dial = mesh.hear[name];
      mesh.hear[name] = (message, peer) => {
        const urls = [
          (message.opt as { peers?: unknown } | undefined)?.peers,
          ...Object.keys(message.peers ?? {}),
        ];
        if (dialOnRequest && !urls.some((url) => this.#named.has(url as string))) dial?.(message, peer);
      };
    }
  }

  /** Trusts the peers that local code has just named, and dials them. A relay would wait for its first message. */
  adopt(urls: string[]): void {
    for (const url of urls) {
      const known = this.#named.get(url);
      const peer = known?.peer ?? this.root.opt.peers[url];
      if (!peer) continue;
      const named = known ?? { url, peer };
      const connection = this.sockets.of(peer);
      if (known) {
        this.#list(known, connection.open || known.tries === undefined);
      } else {
        this.#named.set(url, named);
        this.connections.name(connection, url);
      }
      if (connection.open || !peer.url || !this.#open) continue;
      if (!known) this.connections.expect(url);
      setTimeout(() => this.#dial(named));
    }
  }

  #followEvents(): void {
    const { root, sockets, connections } = this;
    const hi = first<GunPeer>(root, 'hi');
    hi.handle = (peer) => {
      const connection = sockets.of(peer);
      const named = this.#named.get(connection.url);
      if (named) this.#list(named, true);
      if (named && peer.wire) noteWhyClosed(peer.wire, connection);
      connections.opened(connection);
      if (named?.tries !== undefined) {
        named.tries = 0;
        this.onReturn.call(connection);
      }
      hi.pass(peer);
    };

    const bye = first<GunPeer | string>(root, 'bye');
    bye.handle = (given) => {
      const peer = typeof given === 'string' ? root.opt.peers[given] : given;
      const named = peer && this.#named.get(sockets.of(peer).url);
      // A socket that has not closed by itself is being dropped by local code.
      const isLost = named !== undefined && peer?.wire?.readyState === CLOSED && this.#isWanted(named);
      if (peer) connections.closed(sockets.of(peer));
      if (named) this.#letGo(named);
      bye.pass(given);
      if (isLost) this.#redial(named);
    };
  }

  #takeOverDialling(mesh: Mesh): void {
    const { hi } = mesh as { hi: Mesh['hi'] };
    mesh.hi = (given) => {
      const named = this.#named.get(typeof given === 'string' ? given : given.url);
      if (!named) return hi(given);
      // `hi` both asks for a connection, and tells that one has opened.
      if (typeof given === 'string' || !given.wire) return this.adopt([named.url]);
      if (given !== named.peer || this.#isWanted(named)) hi(given);
      else mesh.bye(given);
    };
    if (!this.#open) return;
    mesh.wire = (peer) => {
      const named = this.#named.get(peer.url);
      if (named?.peer === peer) this.#dial(named);
      else this.#open?.(peer);
    };
  }

  #isWanted({ url, peer }: Named): boolean {
    return this.root.opt.peers[url] === peer;
  }

  #list({ url, peer }: Named, enumerable: boolean): void {
    Object.defineProperty(this.root.opt.peers, url, {
      value: peer,
      enumerable,
      writable: true,
      configurable: true,
    });
  }

  /** GUN's own timer would dial a dropped peer, and an old socket's last events would close its successor. */
  #letGo(named: Named): void {
    const { peer } = named;
    clearTimeout(peer.defer);
    named.tries ??= 0;
    const ignore = (): void => undefined;
    const deaf: Partial<Wire> = { onopen: ignore, onmessage: ignore, onerror: ignore, onclose: ignore };
    if (peer.wire) Object.assign(peer.wire, deaf);
  }

  /** GUN would try once more, and then forget the peer. */
  #redial(named: Named): void {
    const { peer, tries = 0 } = named;
    this.#list(named, false);
    named.tries = tries + 1;
    peer.defer = setTimeout(() => this.#dial(named), redialDelay(tries));
    if (tries >= PATIENT_TRIES) peer.defer.unref?.();
  }

  #dial(named: Named): void {
    if (named.peer.wire || !this.#isWanted(named)) return;
    clearTimeout(named.peer.defer);
    this.#open?.(named.peer);
  }
}
