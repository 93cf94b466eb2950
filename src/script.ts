/** gun-certify for a script tag, after gun.js and sea.js. Its exports are the global `GunCertify`. */
import { start } from './api';
import { pageProvider } from './crypto/page';
import { copiesInWindow } from './gun/install/copies';

export * from './public';
export const { certify, check, checkField, inspect, install, guard } = start({
  loadGun: () => (globalThis as { Gun?: unknown }).Gun,
  findCopies: copiesInWindow,
  provider: pageProvider,
});
