/** gun-certify for bundlers that target a browser. A page's own GUN, from a script tag, comes first. */
import { start } from './api';
import { pageProvider } from './crypto/page';
import { copiesInWindow } from './gun/install/copies';

/* eslint-disable @typescript-eslint/no-require-imports -- an import would run a second GUN over the page's own */
function loadGun(): unknown {
  const own = (globalThis as { Gun?: { SEA?: unknown } }).Gun;
  const Gun: unknown = own ?? require('gun/gun');
  if (!own?.SEA) require('gun/sea');
  return Gun;
}

export * from './public';
export const { certify, check, checkField, inspect, install, guard } = start({
  loadGun,
  findCopies: copiesInWindow,
  provider: pageProvider,
});
