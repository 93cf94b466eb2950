/** gun-certify on Node, Bun and Deno. Importing it guards every GUN instance that is made afterwards. */
import { start } from './api';
import { bestProvider } from './crypto/node';
import { loadedCopies, loadGun } from './gun/install/node-modules';
import { serveClients } from './gun/serving';
import { operatorRules } from './relay/rules/rules';

export * from './public';
export const { certify, check, checkField, inspect, install, guard } = start({
  loadGun,
  findCopies: loadedCopies,
  provider: bestProvider,
  parts: { rules: operatorRules, serve: serveClients },
});
