/** The relay's open WebSockets, whoever dialled. */
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import { CLOSED_FOR_SIZE, type Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Frames } from '../../peer/connections/frames';
import { newId } from '../../peer/wire/message';
import { orTimeout } from '../../support/async';
import type { SocketTransport } from './transport';

const PROBE_MS = 30_000;
const CLOSING_MS = 1000;

export class Sockets {
  /** GUN's name for a process. A stock relay drops one of two connections that give the same. */
  readonly pid = newId();
  readonly #open = new Map<WebSocket, SocketTransport>();
  readonly #probes = setInterval(
    () => this.#open.forEach((transport) => transport.probe()),
    PROBE_MS,
  ).unref();
  #isListening = true;

  constructor(
    private readonly connections: Connections,
    private readonly frames: Frames,
  ) {}

  add(webSocket: WebSocket, socket: Socket, transport: SocketTransport, connection: Connection): void {
    this.#open.set(webSocket, transport);
    transport.attach(webSocket, socket);
    webSocket.on('message', (data) => this.#isListening && this.frames.hear(data, connection));
    // A close follows each error.
    webSocket.on('error', () => undefined);
    webSocket.on('close', (code) => {
      connection.session.closedForSize = code === CLOSED_FOR_SIZE;
      this.#open.delete(webSocket);
      transport.detach();
      this.connections.closed(connection);
    });
    connection.tell({ dam: '?', pid: this.pid });
    this.connections.opened(connection);
  }

  /** Takes no more frames. */
  stopListening(): void {
    this.#isListening = false;
    clearInterval(this.#probes);
  }

  async close(): Promise<void> {
    const closed = [...this.#open.keys()].map((webSocket) => once(webSocket, 'close'));
    for (const transport of this.#open.values()) transport.close();
    await orTimeout(Promise.allSettled(closed), CLOSING_MS);
    for (const transport of this.#open.values()) transport.cut();
  }
}
