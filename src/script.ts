/** gun-certify for a script tag, after gun.js and sea.js. Its exports are the global `GunCertify`. */
import { start } from './api';
import { pageProvider } from './crypto/web';

export * from './public';
export const { certify, check, checkField, inspect } = start(
  (globalThis as { Gun?: unknown }).Gun,
  pageProvider,
);
