// Headless Chromium for the tests that need a real browser.
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterTest } from './cleanup.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-gpu',
  '--disable-quic',
  '--disable-sync',
  '--no-first-run',
  // No name resolves, so a page can reach loopback and nothing else.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];
const HELP =
  'Chromium was not found. Install it (on Debian: apt-get install chromium), or set CHROMIUM to its path.';

function isProgram(file) {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

function findChromium() {
  const { CHROMIUM, PATH = '' } = process.env;
  const onPath = (name) => PATH.split(delimiter).map((folder) => join(folder, name));
  if (!CHROMIUM) return NAMES.flatMap(onPath).find(isProgram);
  const named = [CHROMIUM, ...onPath(CHROMIUM)].find(isProgram);
  if (!named) throw new Error(`CHROMIUM is set to "${CHROMIUM}", which is not a program.`);
  return named;
}

/**
 * Runs one Chromium for the enclosing `describe`. Without Chromium the suite is skipped, or fails
 * when REQUIRE_CHROMIUM=1.
 */
export function useChromium() {
  let browser;

  before(async function () {
    const executablePath = findChromium();
    if (!executablePath) {
      if (process.env.REQUIRE_CHROMIUM === '1') throw new Error(HELP);
      console.warn(`Skipping the browser tests. ${HELP}`);
      this.skip();
    }
    this.timeout(60_000);
    browser = await chromium.launch({ executablePath, args: FLAGS });
  });

  after(() => browser?.close());

  return {
    /** A page in a browser context of its own, closed when the test ends. */
    async newPage(contextOptions) {
      const context = await browser.newContext(contextOptions);
      afterTest(() => context.close());
      return context.newPage();
    },
  };
}
