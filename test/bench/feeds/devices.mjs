// Devices in one Chromium. Each is an origin of its own, and so has its own IndexedDB on disk.
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { FLAGS, findChromium } from '../../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../../support/cleanup.mjs';
import { readWithFeed, readWithMap } from './in-page.mjs';

const { resolve } = createRequire(import.meta.url);
const STOCK = ['gun', 'sea', 'lib/radix', 'lib/radisk', 'lib/store', 'lib/rindexed'].map((name) =>
  resolve(`gun/${name}.js`),
);
const SCRIPTS = [...STOCK, resolve('../../../dist/gun-certify.min.js')];
const MODES = {
  stock: { scripts: STOCK, read: readWithMap, savingMs: 2000 },
  feed: { scripts: SCRIPTS, read: readWithFeed, savingMs: 700 },
};
const PATIENCE_MS = 90_000;

/** Serves a page with these scripts, and refuses WebSockets as a relay that is down would. */
async function serve(scripts) {
  const html = `<!doctype html>${scripts.map((_, n) => `<script src="/${n}.js"></script>`).join('')}`;
  const server = createServer(({ url }, response) => {
    const script = scripts[parseInt(url.slice(1))];
    response.setHeader('Content-Type', `text/${script ? 'javascript' : 'html'}; charset=utf-8`);
    response.end(script ? readFileSync(script) : html);
  }).on('upgrade', (_, socket) => socket.destroy());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

async function profiled(session, name, work) {
  const folder = process.env.BENCH_PROFILE;
  if (!folder) return work();
  await session.send('Profiler.enable');
  await session.send('Profiler.start');
  const result = await work();
  const { profile } = await session.send('Profiler.stop');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${name.replace(/\W+/g, '-')}.cpuprofile`), JSON.stringify(profile));
  return result;
}

/** Starts Chromium until `cleanUp`. Resolves with a function that does loads, one after another, on a new device. */
export async function startDevices() {
  const context = await chromium.launchPersistentContext(temporaryFolder(), {
    executablePath: findChromium(),
    args: [...FLAGS, '--enable-precise-memory-info'],
  });
  afterTest(() => context.close());

  return async function onNewDevice(mode, loads) {
    const { scripts, read, savingMs } = MODES[mode];
    const [origin, page] = [await serve(scripts), await context.newPage()];
    const session = await context.newCDPSession(page);
    const results = [];
    for (const { name, ...load } of loads) {
      // Neither GUN nor a feed says when it has finished saving.
      if (results.length) await sleep(savingMs);
      await page.goto(origin);
      const reading = () => page.evaluate(read, load.isOffline ? { ...load, url: `${origin}/gun` } : load);
      const limit = sleep(PATIENCE_MS, undefined, { ref: false });
      const figures = await Promise.race([profiled(session, name, reading), limit]);
      if (!figures) throw new Error(`The page did not show every post in "${name}".`);
      await session.send('HeapProfiler.collectGarbage');
      results.push({ ...figures, heap: (await session.send('Runtime.getHeapUsage')).usedSize });
    }
    await page.close();
    return results;
  };
}
