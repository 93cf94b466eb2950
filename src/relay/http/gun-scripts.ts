/** The scripts that pages load from their relay: the plugin's, and GUN's at the paths where `Gun.serve` has them. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import { pathOf } from '../sockets/listener';
import { serveFile, servePage } from './static-pages';

const GUN_SCRIPT = require.resolve('gun/gun.js');
const OWN_SCRIPT = /^\/gun\/(gun-certify(?:-rooms)?)\.js$/;

/** No name starts with a dot, and none has an escape or a backslash, so no such path leads out of GUN's folder. */
const IN_GUN_FOLDER = /^\/gun((?:\/\w[\w.-]*)+\.(?:js|css))$/;

function fileAt(path: string): string | undefined {
  const own = OWN_SCRIPT.exec(path)?.[1];
  if (own) return join(__dirname, `${own}.min.js`);
  const name = IN_GUN_FOLDER.exec(path)?.[1];
  return name && !/node_modules/i.test(name) ? join(dirname(GUN_SCRIPT), name) : undefined;
}

/** Resolves with whether there is such a script or page. A `gun.js` that the pages lack is GUN's, at any path. */
export async function serveScriptOrPage(
  pages: string | undefined,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const path = pathOf(request);
  const serveScript = (file: string): Promise<boolean> =>
    serveFile(file, request, response, {
      'content-type': `text/${file.endsWith('.css') ? 'css' : 'javascript'}; charset=utf-8`,
      'x-content-type-options': 'nosniff',
      'access-control-allow-origin': '*',
    });
  const file = fileAt(path);
  if (file && (await serveScript(file))) return true;
  if (pages && (await servePage(pages, request, response))) return true;
  return path.endsWith('/gun.js') && serveScript(GUN_SCRIPT);
}
