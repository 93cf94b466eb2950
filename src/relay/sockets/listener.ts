/** Takes WebSocket connections at `/gun`, and leaves a server's other paths to whoever else listens there. */
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import type { Connections } from '../../peer/connections/connections';
import type { Sockets } from './sockets';
import { SocketTransport } from './transport';

export const GUN_PATH = '/gun';

/** Returns the function that stops listening. */
export function listen(
  web: Server,
  connections: Connections,
  sockets: Sockets,
  maxPayload: number,
): () => void {
  const server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload });
  const upgrade = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    if (request.url?.split('?')[0] === GUN_PATH) {
      server.handleUpgrade(request, socket, head, (webSocket) => {
        const transport = new SocketTransport();
        sockets.add(webSocket, socket, transport, connections.create(transport, 'inbound'));
      });
    } else if (web.listenerCount('upgrade') === 1) {
      socket.on('error', () => undefined).end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n');
      socket.destroySoon();
    }
  };
  web.on('upgrade', upgrade);
  return () => web.off('upgrade', upgrade);
}
