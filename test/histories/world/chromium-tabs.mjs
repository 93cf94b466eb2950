// Clients as Chromium tabs, on localStorage or IndexedDB. One browser serves all the histories of a process.
/* global window, Product */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterTest } from '../../support/cleanup.mjs';

const ADAPTERS = { localStorage: [], IndexedDB: ['lib/radix', 'lib/radisk', 'lib/store', 'lib/rindexed'] };
const require = createRequire(import.meta.url);
let starting;

async function start(folder) {
  const [{ chromium }, { findChromium, FLAGS }] = await Promise.all([
    import('playwright-core'),
    import('../../support/chromium.mjs'),
  ]);
  const server = createServer(({ url }, response) => {
    const [, storage, script] = url.split('/');
    if (!ADAPTERS[storage]) return response.writeHead(404).end();
    if (!script)
      return response.end('<!doctype html><link rel="icon" href="data:,"><script src="all.js"></script>');
    const files = ['gun', 'sea', ...ADAPTERS[storage]].map((name) => require.resolve(`gun/${name}.js`));
    response.writeHead(200, {
      'content-type': 'text/javascript; charset=utf-8',
      'cache-control': 'max-age=600',
    });
    response.end(
      [...files, join(folder, 'browser.js')].map((file) => readFileSync(file, 'utf8')).join('\n;'),
    );
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  return { browser, origin: `http://127.0.0.1:${server.address().port}` };
}

export async function closeChromium() {
  await (await starting)?.browser.close();
}

/** Runs in the page. Events wait in sessionStorage, so that a reload loses none. */
async function startInPage({ sizes, ...config }) {
  Object.assign(Product.TABLE_SIZES, sizes);
  Product.load();
  const log = (event) => (sessionStorage.events = `${sessionStorage.events ?? ''}${JSON.stringify(event)}\n`);
  const logFault = (error) => log({ type: 'uncaught', message: String(error?.stack ?? error) });
  window.addEventListener('error', ({ error }) => logFault(error));
  window.addEventListener('unhandledrejection', ({ reason }) => logFault(reason));
  window.commands = await Product.startDriver(window.Gun, config, log);
}

function takeEventsInPage() {
  const { events = '' } = sessionStorage;
  sessionStorage.events = '';
  return events;
}

async function storedInPage() {
  const { indexedDB, localStorage } = window;
  const resultOf = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  const values = Object.values(localStorage);
  for (const { name } of await indexedDB.databases()) {
    const database = await resultOf(indexedDB.open(name));
    for (const store of database.objectStoreNames)
      values.push(await resultOf(database.transaction(store).objectStore(store).getAll()));
    database.close();
  }
  return JSON.stringify(values);
}

async function callInPage(text) {
  const [name, ...rest] = JSON.parse(text);
  return JSON.stringify([await window.commands[name](...rest)]);
}

/** Returns the function that opens one more tab of a device. */
export function chromiumTabs({ folder, sizes }, storage) {
  let opening;
  return async () => {
    const { browser, origin } = await (starting ??= start(folder));
    const context = await (opening ??= browser.newContext());
    afterTest(() => context.close());
    const page = await context.newPage();
    return {
      async load({ options, pair }) {
        await page.goto(`${origin}/${storage}/`);
        const localStorage = storage === 'localStorage';
        await page.evaluate(startInPage, { sizes, pair, options: { ...options, localStorage } });
      },
      call: async (...command) => JSON.parse(await page.evaluate(callInPage, JSON.stringify(command)))[0],
      stored: () => page.evaluate(storedInPage),
      takeEvents: async () =>
        (await page.evaluate(takeEventsInPage))
          .split('\n')
          .filter(Boolean)
          .map((line) => JSON.parse(line)),
    };
  };
}
