/** Dials other relays: those that the operator named, for as long as it takes, and on request those that a peer names. */
import type { Socket } from 'node:net';
import { WebSocket } from 'ws';
import type { Connection } from '../../peer/connections/connection';
import { redialDelay, type Connections } from '../../peer/connections/connections';
import { parseAddress } from '../../peer/options';
import { Hook } from '../../support/hook';
import type { Sockets } from './sockets';
import { SocketTransport } from './transport';

const HANDSHAKE_MS = 10_000;
/** As in stock GUN. */
const MAX_REQUESTED = 99;

interface Target {
  url: string;
  transport: SocketTransport;
  connection: Connection;
  /** Failed dials since it was last open. */
  tries: number;
  /** The dial under way, or the timer for the next. */
  cancel?: () => void;
}

export class Dialler {
  /** The first of a run of dials has failed. */
  readonly onUnreachable = new Hook<[url: string, reason: string]>();
  readonly #targets = new Map<string, Target>();
  #isStopped = false;

  constructor(
    private readonly connections: Connections,
    private readonly sockets: Sockets,
    private readonly maxPayload: number,
  ) {}

  /** Dials and trusts a URL. */
  name(url: string): void {
    if (this.#targets.has(url)) return;
    const target = this.#add(url);
    this.connections.name(target.connection, url);
    this.connections.expect(url);
    this.#dial(target);
  }

  /** Dials a URL once, and does not trust it. */
  request(url: unknown): boolean {
    const hasRoom = this.#targets.size - this.connections.named.size < MAX_REQUESTED;
    if (typeof url !== 'string' || !parseAddress(url) || this.#targets.has(url) || !hasRoom) return false;
    this.#dial(this.#add(url));
    return true;
  }

  stop(): void {
    this.#isStopped = true;
    for (const { cancel } of this.#targets.values()) cancel?.();
  }

  #add(url: string): Target {
    const transport = new SocketTransport();
    const target = { url, transport, connection: this.connections.create(transport, 'outbound'), tries: 0 };
    this.#targets.set(url, target);
    return target;
  }

  #dial(target: Target): void {
    const { url, transport, connection } = target;
    const address = Object.assign(parseAddress(url)!, { hash: '' });
    const webSocket = new WebSocket(address, { maxPayload: this.maxPayload, handshakeTimeout: HANDSHAKE_MS });
    let failure: string | undefined = 'The connection closed.';
    let socket: Socket;
    target.cancel = () => webSocket.terminate();
    webSocket.on('upgrade', (response) => (socket = response.socket));
    webSocket.on('open', () => {
      failure = target.cancel = undefined;
      target.tries = 0;
      this.sockets.add(webSocket, socket, transport, connection);
    });
    webSocket.on('error', (error: NodeJS.ErrnoException) => (failure &&= error.message || error.code));
    webSocket.on('close', () => this.#closed(target, failure));
  }

  #closed(target: Target, failure: string | undefined): void {
    const { url, connection } = target;
    if (this.#isStopped) return;
    if (connection.url === undefined) return void this.#targets.delete(url);
    if (failure) {
      this.connections.stopExpecting(url);
      if (!target.tries++) this.onUnreachable.call(url, failure);
    }
    const timer = setTimeout(() => this.#dial(target), redialDelay(target.tries));
    target.cancel = () => clearTimeout(timer);
  }
}
