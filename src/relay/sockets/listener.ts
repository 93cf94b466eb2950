/** Takes WebSocket connections at `/gun`, and leaves a server's other paths to whoever else listens there. */
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { Connections } from '../../peer/connections/connections';
import { report } from '../../support/errors';
import { intercept } from '../intercept';
import type { Addresses } from './addresses';
import type { Sockets } from './sockets';
import { SocketTransport } from './transport';
import { isFromOrigins, passesListeners } from './upgrade-checks';

export const GUN_PATH = '/gun';

export function pathOf({ url = '' }: IncomingMessage): string {
  return url.split('?')[0]!;
}

function turnAway(socket: Socket, status: string): void {
  socket.on('error', () => undefined).end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`);
  socket.destroySoon();
}

/** Returns the function that stops listening. */
export function listen(
  web: Server,
  connections: Connections,
  sockets: Sockets,
  addresses: Addresses,
  maxPayload: number,
  /** While it is not, a load balancer is told to try another relay. */
  isAvailable: () => boolean,
  origins?: readonly string[],
): () => void {
  const server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload });
  let isListening = true;
  const admit = async (request: IncomingMessage, socket: Socket, head: Buffer): Promise<void> => {
    if (!isFromOrigins(request, origins)) return turnAway(socket, '403 Forbidden');
    const address = addresses.of(request);
    if (!addresses.admit(request, address)) return turnAway(socket, '429 Too Many Requests');
    if (!(await passesListeners(web, request, socket, head))) return;
    if (!isListening || !isAvailable()) return turnAway(socket, '503 Service Unavailable');
    server.handleUpgrade(request, socket, head, (webSocket) => {
      const transport = new SocketTransport(address);
      sockets.add(webSocket, socket, transport, connections.create(transport, 'inbound'));
    });
  };
  const release = intercept(web, 'upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
    if (pathOf(request) !== GUN_PATH) return false;
    // Node has taken its own listener off, and the client may leave while it is being checked.
    socket.on('error', () => undefined);
    admit(request, socket, head).catch((thrown: unknown) => {
      socket.destroy();
      report(thrown);
    });
    return true;
  });
  // Node tells of an upgrade only if someone listens for them.
  const refuseUnclaimed = (request: IncomingMessage, socket: Socket): void => {
    if (pathOf(request) !== GUN_PATH && web.listenerCount('upgrade') <= 1)
      turnAway(socket, '400 Bad Request');
  };
  web.on('upgrade', refuseUnclaimed);
  return () => {
    isListening = false;
    release();
    web.off('upgrade', refuseUnclaimed);
  };
}
