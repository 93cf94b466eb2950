// Taking a field back, in each kind of storage. The same steps run on Node and in Chromium.
import { cpSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { useChromium } from '../support/chromium.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { Gun, NO_STORAGE, onDisk, SEA } from '../support/peers.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';

const require = createRequire(import.meta.url);
const bundle = (contents, options) =>
  buildSync({
    stdin: { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    bundle: true,
    write: false,
    ...options,
  }).outputFiles[0].text;

/** Writes, takes back, and returns what the listeners heard. */
async function takeBack(gun, pair) {
  await new Promise((done) => gun.user().auth(pair, done));
  const { retractor, graph } = gun._;
  const doc = gun.get(`~${pair.pub}`).get('doc');
  const write = async (node, key, value) => {
    await new Promise((done) => gun.get(`~${pair.pub}`).get(node).get(key).put(value, done));
    const soul = `~${pair.pub}/${node}`;
    return { soul, key, value: graph[soul][key], state: graph[soul]._['>'][key] };
  };
  const read = (chain) => new Promise((done) => chain.once((value) => done(value ?? String(value))));
  const [first, second] = [await write('doc', 'text', 'first'), await write('doc', 'text', 'second')];
  const [extra, lone] = [await write('doc', 'extra', 'x'), await write('other', 'lone', 'y')];
  const heard = { on: {}, map: {} };
  for (const key of ['text', 'extra']) doc.get(key).on((value) => (heard.on[key] = value));
  doc.map().on((value, key) => (heard.map[key] = value));
  await read(doc);

  await retractor.replace(first, undefined, 'storage');
  const untouched = await read(doc.get('text'));
  await retractor.replace(second, first, 'storage');
  await retractor.replace(extra, undefined, 'storage');
  await retractor.replace(lone, undefined, 'storage');
  const later = [await read(doc.get('text')), await read(doc.get('extra')), Object.keys(await read(doc))];
  const result = JSON.parse(
    JSON.stringify({ untouched, heard, later, keys: Object.keys(graph[extra.soul]) }),
  );

  const again = await write('doc', 'again', 'z');
  await retractor.replace(again, undefined, 'storage');
  const put = { [again.soul]: { _: { '#': again.soul, '>': { again: again.state } }, again: again.value } };
  await new Promise((done) => gun._.on('out', { '#': gun._.ask(done), put }));
  return { ...result, again: await read(doc.get('again')) };
}

async function readBack(gun, { pub }) {
  const wait = { wait: 400 };
  const read = (chain) => new Promise((done) => chain.once((value) => done(value ?? String(value)), wait));
  const doc = gun.get(`~${pub}/doc`);
  return Promise.all(
    [doc.get('text'), doc.get('extra'), doc.get('again'), gun.get(`~${pub}/other`)].map(read),
  );
}

/** Runs in the page. */
function dropJournal() {
  for (const item of Object.keys(localStorage))
    if (item.startsWith('gun-certify:')) localStorage.removeItem(item);
  return new Promise((done) => (globalThis.indexedDB.deleteDatabase('gun-certify:radata').onsuccess = done));
}

const SEEN = { text: 'first', extra: null };
const TAKEN_BACK = {
  untouched: 'second',
  heard: { on: SEEN, map: SEEN },
  later: ['first', 'undefined', ['_', 'text']],
  keys: ['_', 'text'],
  again: 'z',
};
const READ_BACK = ['first', 'undefined', 'z', 'undefined'];

describe('taking a field back', () => {
  describe('on Node', () => {
    const start = (options) =>
      Gun({ multicast: false, stats: false, axe: false, certify: false, retractable: true, ...options });

    before(() => {
      const source = `import { showRetractors } from './retractable.mjs';
        import { bestProvider } from '../../src/crypto/node';
        import { serveClients } from '../../src/gun/serving';
        showRetractors(Gun, bestProvider(), serveClients);`;
      new Function('Gun', 'require', bundle(source, { platform: 'node', packages: 'external' }))(
        Gun,
        require,
      );
    });

    it('reaches listeners, later reads and Radisk', async () => {
      const [pair, disk, copy] = [await SEA.pair(), onDisk(), onDisk()];
      expect(await takeBack(start(disk), pair)).to.deep.equal(TAKEN_BACK);
      // The retractor is driven by hand, so the journal still has the puts, and would show them.
      cpSync(disk.file, copy.file, { recursive: true, filter: (file) => !file.includes('#journal') });
      expect(await readBack(start(copy), pair)).to.deep.equal(READ_BACK);
    });

    it('hides it in an adapter that cannot delete', async () => {
      const [pair, kept] = [await SEA.pair(), {}];
      const withAdapter = () => {
        const gun = start(NO_STORAGE);
        gun.on('put', ({ '#': id, put }) => {
          kept[put['#']] = Gun.state.ify(kept[put['#']], put['.'], put['>'], put[':'], put['#']);
          setTimeout(() => gun._.on('in', { '@': id, ok: 1 }));
        });
        gun.on('get', ({ '#': id, get: { '#': soul } }) =>
          setTimeout(() =>
            gun._.on('in', { '@': id, put: kept[soul] && structuredClone({ [soul]: kept[soul] }) }),
          ),
        );
        return gun;
      };
      expect(await takeBack(withAdapter(), pair)).to.deep.equal(TAKEN_BACK);
      expect(await readBack(withAdapter(), pair)).to.deep.equal(READ_BACK);
    });

    it('keeps it out when storage has answered with it, and its verdict is still to come', async () => {
      const [pair, gun] = [await SEA.pair(), start(NO_STORAGE)];
      const [taken, other] = ['taken', 'other'].map((key) => fieldAt(pair, `doc/${key}`, key, pair));
      let stored = [other];
      gun.on('get', ({ '#': id, get: { '#': soul } }) =>
        setTimeout(() => {
          gun._.on('in', { '@': id, put: soul === taken.soul ? graphOf(stored) : undefined });
          if (stored.includes(taken)) gun._.retractor.replace(taken, undefined, 'storage');
        }),
      );
      gun
        .get(other.soul)
        .get(other.key)
        .once(() => {});
      await until(() => gun._.graph[other.soul]);
      const last = fieldAt(pair, 'doc/last', 'last', pair);
      stored = [taken, last];
      gun
        .get(last.soul)
        .get(last.key)
        .once(() => {});
      await until(() => gun._.graph[last.soul].last);
      expect(gun._.graph[taken.soul]).to.not.have.property(taken.key);
    });
  });

  describe('in a browser', () => {
    const chromium = useChromium();
    const ADAPTERS = { localStorage: [], IndexedDB: ['radix', 'radisk', 'store', 'rindexed'] };

    for (const [name, libraries] of Object.entries(ADAPTERS)) {
      it(`reaches listeners, later reads and ${name}`, async () => {
        const web = createServer((_, response) => response.end('<!doctype html>')).listen(0, '127.0.0.1');
        await once(web, 'listening');
        afterTest(() => void web.close());
        const [pair, page] = [await SEA.pair(), await chromium.newPage()];
        const content = bundle(`import { showRetractors } from './retractable.mjs';
          import { pageProvider } from '../../src/crypto/page';
          showRetractors(Gun, pageProvider());`);
        const run = async (steps) => {
          await page.goto(`http://127.0.0.1:${web.address().port}/`);
          for (const file of ['gun', 'sea', ...libraries.map((library) => `lib/${library}`)])
            await page.addScriptTag({ path: require.resolve(`gun/${file}.js`) });
          await page.addScriptTag({ content });
          const options = { multicast: false, retractable: true, localStorage: !libraries.length, until: 10 };
          return page.evaluate(`(${steps})(Gun(${JSON.stringify(options)}), ${JSON.stringify(pair)})`);
        };
        expect(await run(takeBack)).to.deep.equal(TAKEN_BACK);
        await page.evaluate(dropJournal);
        expect(await run(readBack)).to.deep.equal(READ_BACK);
      });
    }
  });
});
