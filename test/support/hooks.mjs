import { cleanUp } from './cleanup.mjs';

// Many tests issue odd certificates on purpose. Those that check a warning listen for it themselves.
const { warn } = console;
console.warn = (first, ...rest) => String(first).startsWith('gun-certify:') || warn(first, ...rest);

export const mochaHooks = { afterEach: cleanUp };
