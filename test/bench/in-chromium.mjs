// The reader benchmark in headless Chromium.
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { FLAGS, findChromium } from '../support/chromium.mjs';
import readAll from './read-all.cjs';

const { resolve } = createRequire(import.meta.url);
const SCRIPTS = [resolve('gun/gun.js'), resolve('gun/sea.js'), resolve('../../dist/gun-certify.min.js')];
const SCRIPTS_BY_MODE = { unchecked: 1, stock: 2, plugin: 3 };

export const hasChromium = Boolean(findChromium());

export async function readInChromium({ mode, url, souls, count }) {
  const browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  try {
    const page = await browser.newPage();
    await page.goto(new URL('/', url).href);
    for (const path of SCRIPTS.slice(0, SCRIPTS_BY_MODE[mode])) await page.addScriptTag({ path });
    const options = JSON.stringify({ peers: [url], localStorage: false, multicast: false });
    return await page.evaluate(`(${readAll})(Gun(${options}), ${JSON.stringify(souls)}, ${count})`);
  } finally {
    await browser.close();
  }
}
