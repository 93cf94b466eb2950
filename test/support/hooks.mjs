import { cleanUp } from './cleanup.mjs';
import { POSTGRES } from './relays/kind.mjs';
import { sharedPostgres } from './relays/postgres.mjs';

// The server starts here, so that its start does not count against the first test's time.
if (POSTGRES) await sharedPostgres();

// Many tests issue odd certificates on purpose. Those that check a warning listen for it themselves.
const { warn } = console;
console.warn = (first, ...rest) => String(first).startsWith('gun-certify:') || warn(first, ...rest);

export const mochaHooks = { afterEach: cleanUp };
