/** The relay's HTTP routes: health, readiness, metrics, the browser scripts, and optionally a folder of pages. */
import type { RequestListener, ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import type { Registry } from 'prom-client';
import type { Certificates } from '../../peer/handle';
import type { Readiness } from '../server/server';
import { pathOf } from '../sockets/listener';
import { serveScriptOrPage } from './gun-scripts';

function reply(response: ServerResponse, status: number, type: string, body: string | Buffer): void {
  response.writeHead(status, { 'content-type': type, 'x-content-type-options': 'nosniff' }).end(body);
}

export function createRoutes(
  certificates: Certificates,
  metrics: Registry,
  readiness: () => Promise<Readiness>,
  folder?: string,
): RequestListener {
  const pages = folder === undefined ? undefined : resolve(folder);

  return (request, response) => {
    const path = pathOf(request);
    const route = async (): Promise<void> => {
      if (request.method !== 'GET' && request.method !== 'HEAD')
        return reply(response, 405, 'text/plain', 'Use GET.\n');
      if (path === '/health' || path === '/gun/health') {
        const { connections, trustedConnections } = certificates.stats();
        const health = {
          status: 'ok',
          uptime: Math.round(process.uptime()),
          connections,
          trustedConnections,
        };
        return reply(response, 200, 'application/json', JSON.stringify(health));
      }
      if (path === '/ready' || path === '/gun/ready') {
        const { isReady, troubles } = await readiness();
        const [code, status] = isReady ? [200, 'ready'] : [503, 'unavailable'];
        return reply(
          response,
          code,
          'application/json',
          JSON.stringify(troubles.length ? { status, troubles } : { status }),
        );
      }
      if (path === '/metrics' || path === '/gun/metrics')
        return reply(response, 200, metrics.contentType, await metrics.metrics());
      if (await serveScriptOrPage(pages, request, response)) return;
      reply(response, 404, 'text/plain', 'Not found. GUN peers connect to /gun.\n');
    };
    route().catch(() => {
      if (response.headersSent) response.destroy();
      else reply(response, 500, 'text/plain', 'The relay could not read this.\n');
    });
  };
}
