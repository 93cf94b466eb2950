/** The relay's HTTP server: one of its own, or an application's that it joins. */
import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  type ServerResponse,
} from 'node:http';
import { Server as TlsServer } from 'node:tls';
import { intercept } from '../intercept';
import { GUN_PATH, pathOf } from '../sockets/listener';

export interface Web {
  server: Server;
  /** What peers dial. A joined server's is known once that listens. */
  url(): string;
  /** Takes no more requests. */
  leave(): void;
  /** Ends those that are under way, if the server is the relay's own. */
  close(): void;
}

function urlOf(server: Server, host?: string): string {
  const address = server.address();
  if (address === null || typeof address === 'string') return GUN_PATH;
  const name = host ?? address.address;
  const scheme = server instanceof TlsServer ? 'https' : 'http';
  return `${scheme}://${name.includes(':') ? `[${name}]` : name}:${address.port}${GUN_PATH}`;
}

export async function ownServer(port: number, host: string, routes: RequestListener): Promise<Web> {
  const server = createServer(routes).listen(port, host);
  await once(server, 'listening');
  const url = urlOf(server, host);
  return { server, url: () => url, leave: () => server.close(), close: () => server.closeAllConnections() };
}

/** The application keeps every request that is not at or below `/gun`, unless it listens for none. */
export function joinServer(server: Server, routes: RequestListener): Web {
  const leave = intercept(server, 'request', (request: IncomingMessage, response: ServerResponse) => {
    const isOurs = `${pathOf(request)}/`.startsWith(`${GUN_PATH}/`) || !server.listenerCount('request');
    if (isOurs) routes(request, response);
    return isOurs;
  });
  return { server, url: () => urlOf(server), leave, close: () => undefined };
}
