import { cleanUp } from './cleanup.mjs';

export const mochaHooks = { afterEach: cleanUp };
