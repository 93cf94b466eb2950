/** Who may open a WebSocket: pages of the operator's origins, and whoever a joined application lets through. */
import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { quote, refuse } from '../../support/errors';

type UpgradeListener = (request: IncomingMessage, socket: Socket, head: Buffer) => unknown;

/** An origin as browsers send it. `URL.origin` is "null" for the schemes of packaged apps. */
export function readOrigin(given: unknown): string {
  const url = typeof given === 'string' && URL.canParse(given) ? new URL(given) : undefined;
  if (!url?.host || url.host.includes('*') || url.pathname.length > 1)
    refuse('malformed', `Give "origins" like https://app.example, not ${quote(String(given))}.`);
  return `${url.protocol}//${url.host}`;
}

/** Only browsers have to send an origin. Any other program could send whichever it liked. */
export function isFromOrigins({ headers }: IncomingMessage, origins: readonly string[] | undefined): boolean {
  return !origins || headers.origin === undefined || origins.includes(headers.origin);
}

/**
 * The listener that `new WebSocketServer({ server })` adds is no check: it turns away every path but its own.
 * It may come from any copy of `ws`, and nothing but its name and text tells it from others.
 */
function isWebSocketServer(listener: UpgradeListener): boolean {
  return listener.name === 'upgrade' && String(listener).includes('this.handleUpgrade(');
}

/** Runs a server's own `upgrade` listeners. Resolves with whether they all left the socket open and unanswered. */
export async function passesListeners(
  web: Server,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): Promise<boolean> {
  const written = socket.bytesWritten;
  const listeners = web.rawListeners('upgrade') as UpgradeListener[];
  await Promise.all(
    listeners
      .filter((listener) => !isWebSocketServer(listener))
      .map((listener) => listener.call(web, request, socket, head)),
  );
  return socket.writable && socket.bytesWritten === written;
}
