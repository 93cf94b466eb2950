/** Takes WebSocket connections at `/gun`, and leaves a server's other paths to whoever else listens there. */
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { Connections } from '../../peer/connections/connections';
import { intercept } from '../intercept';
import type { Sockets } from './sockets';
import { SocketTransport } from './transport';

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
  maxPayload: number,
  /** While it is not, a load balancer is told to try another relay. */
  isAvailable: () => boolean,
): () => void {
  const server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload });
  // An application's own WebSocket server would turn away every path but its own.
  const release = intercept(web, 'upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
    if (pathOf(request) !== GUN_PATH) return false;
    if (!isAvailable()) return (turnAway(socket, '503 Service Unavailable'), true);
    server.handleUpgrade(request, socket, head, (webSocket) => {
      const transport = new SocketTransport();
      sockets.add(webSocket, socket, transport, connections.create(transport, 'inbound'));
    });
    return true;
  });
  // Node tells of an upgrade only if someone listens for them.
  const refuseUnclaimed = (_: IncomingMessage, socket: Socket): void => {
    if (web.listenerCount('upgrade') <= 1) turnAway(socket, '400 Bad Request');
  };
  web.on('upgrade', refuseUnclaimed);
  return () => {
    release();
    web.off('upgrade', refuseUnclaimed);
  };
}
