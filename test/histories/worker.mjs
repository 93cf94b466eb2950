// A process that plays the histories that it is sent, one at a time.
import { play } from './play.mjs';
import { closeChromium } from './world/chromium-tabs.mjs';

// GUN greets whoever loads it.
const { log } = console;
console.log = (first, ...rest) => String(first).startsWith('Hello wonderful') || log(first, ...rest);

process.on('message', async ({ history, options }) => process.send(await play(history, options)));
process.on('disconnect', () => closeChromium().finally(() => process.exit()));
