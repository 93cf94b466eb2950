// Feeds in Chromium: the components of docs/recipes.md, and the device's copy in IndexedDB.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { build } from 'esbuild';
import { compile } from 'svelte/compiler';
import { startRelay } from '../../dist/relay.mjs';
import { useChromium } from '../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { pairs, SEA, startPeer } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const RADISK = ['radix', 'radisk', 'store', 'rindexed'];

function block(page, language, index = 0) {
  const text = readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].at(index)[1];
}

/** Each recipe as a module, and an entry point whose `show(props)` mounts it and returns what unmounts it. */
const COMPONENTS = {
  React: {
    code: () => block('recipes', 'jsx'),
    entry: `import { StrictMode } from 'react';
      import { createRoot } from 'react-dom/client';
      import Posts from 'recipe';
      window.show = (props) => {
        const root = createRoot(document.querySelector('main'));
        root.render(<StrictMode><Posts {...props} /></StrictMode>);
        return () => root.unmount();
      };`,
  },
  Svelte: {
    code() {
      const { js, warnings } = compile(block('recipes', 'svelte'), { name: 'Posts' });
      expect(warnings).to.deep.equal([]);
      return js.code;
    },
    entry: `import { mount, unmount } from 'svelte';
      import Posts from 'recipe';
      window.show = (props) => {
        const component = mount(Posts, { target: document.querySelector('main'), props });
        return () => unmount(component);
      };`,
  },
};

async function bundle({ code, entry }) {
  const recipe = join(temporaryFolder(), 'recipe.jsx');
  writeFileSync(recipe, code());
  const checkout = fileURLToPath(new URL('../..', import.meta.url));
  const { outputFiles } = await build({
    stdin: { contents: entry, loader: 'jsx', resolveDir: checkout },
    alias: { recipe },
    nodePaths: [join(checkout, 'node_modules')],
    jsx: 'automatic',
    bundle: true,
    write: false,
  });
  return outputFiles[0].text;
}

/** Runs in the page. */
async function followInPage({ options, pair }) {
  const gun = Gun(options);
  await new Promise((done) => gun.user().auth(pair, done));
  window.posts = gun.user(pair.pub).get('posts');
  window.feed = gun.certificates().feed(window.posts);
  window.feed.subscribe(() => {});
}

/** Runs in the page, and counts the saved items, certificates and lists' names without making their database. */
async function countSaved(name) {
  if (!(await indexedDB.databases()).some((database) => database.name === name)) return 0;
  const resultOf = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
  const database = await resultOf(indexedDB.open(name));
  const count = await resultOf(database.transaction('items').objectStore('items').count());
  database.close();
  return count;
}

/** Each runs in a page before its scripts. */
const STORE_FAULTS = {
  missing: () => Object.defineProperty(window, 'indexedDB', { value: undefined }),
  forbidden: () =>
    Object.defineProperty(window, 'indexedDB', {
      get() {
        throw new DOMException('Access is denied.', 'SecurityError');
      },
    }),
  'unable to open': () => {
    const { open } = IDBFactory.prototype;
    IDBFactory.prototype.open = function (name, version) {
      // A database of a later version cannot be opened at an earlier one.
      open.call(this, name, version + 1);
      return open.call(this, name, version);
    };
  },
  full: () => {
    IDBObjectStore.prototype.put = () => {
      throw new DOMException('The quota is used up.', 'QuotaExceededError');
    };
  },
};

describe('a feed in a browser', () => {
  const chromium = useChromium();
  let relay, way, alice, bob, owner, post, errors;

  beforeEach(async () => {
    const folder = temporaryFolder();
    for (const name of RADISK)
      copyFileSync(createRequire(import.meta.url).resolve(`gun/lib/${name}.js`), join(folder, `${name}.js`));
    for (const [adapter, libraries] of Object.entries({ localStorage: [], IndexedDB: RADISK })) {
      const scripts = ['gun/gun', 'gun/sea', ...libraries, 'gun/gun-certify'];
      const tags = scripts.map((name) => `<script src="/${name}.js"></script>`);
      writeFileSync(join(folder, `${adapter}.html`), `<main></main>${tags.join('')}`);
    }
    relay = await startRelay({ port: 0, data: temporaryFolder(), static: folder, log: () => {} });
    afterTest(relay.stop);
    [way, [alice, bob], errors] = [await startProxy(relay), await pairs(2), []];
    owner = await startPeer(relay, alice);
    const [writer, cert] = [await startPeer(relay, bob), await SEA.certify(bob.pub, 'posts', alice)];
    post = async (posts) => expectOk(await writer.put(alice, 'posts', posts, cert));
  });

  afterEach(() => expect(errors).to.deep.equal([]));

  /** Returns the options for the page's GUN. */
  async function visit(page, adapter) {
    page.on('pageerror', (error) => errors.push(error.message));
    await page.goto(new URL(`/${adapter}.html`, relay.url).href);
    return { peers: [way.url], multicast: false, localStorage: adapter === 'localStorage', until: 10 };
  }

  const follow = async (page, adapter) =>
    page.evaluate(followInPage, { options: await visit(page, adapter), pair: alice });

  async function becomes(read, expected) {
    const isThere = async () => JSON.stringify(await read()) === JSON.stringify(expected);
    await until(isThere).catch(async () => expect(await read()).to.deep.equal(expected));
  }

  function shows(page, status, texts) {
    const read = () => {
      const { status, items } = window.feed.get();
      return [status, items.map(({ value, isPending }) => value.text + (isPending ? ', pending' : ''))];
    };
    return becomes(() => page.evaluate(read), [status, texts]);
  }

  for (const [library, component] of Object.entries(COMPONENTS))
    it(`drives the recipe for ${library}, and ends with its component`, async () => {
      const texts = Array.from({ length: 22 }, (_, at) => `p${at + 10}`);
      await post(Object.fromEntries(texts.slice(0, -1).map((text) => [text, { text }])));
      const page = await chromium.newPage();
      const sent = [];
      page.on('websocket', (socket) => socket.on('framesent', ({ payload }) => sent.push(payload)));
      page.on(
        'console',
        (line) => line.type() === 'error' && !/404/.test(line.text()) && errors.push(line.text()),
      );
      const options = await visit(page, 'localStorage');
      await page.addScriptTag({ content: await bundle(component) });
      await page.evaluate(
        ([options, owner]) => void (window.unmount = window.show({ gun: Gun(options), owner })),
        [options, alice.pub],
      );
      const lists = (expected) =>
        becomes(
          () => page.locator('li').allTextContents(),
          expected.map((text) => `${bob.pub.slice(0, 8)}: ${text}`),
        );

      await lists(texts.slice(1, -1));
      await page.getByRole('status').getByText('current').waitFor();
      await post({ p31: { text: 'p31' } });
      await lists(texts.slice(2));
      await page.getByRole('button').click();
      await lists(texts);
      await page.getByRole('button').waitFor({ state: 'detached' });
      await owner.handle.block(bob);
      await lists([]);

      sent.length = 0;
      await page.evaluate(() => window.unmount());
      await until(() => sent.some((frame) => frame.includes('"unfeed"')));
    });

  it("shows two tabs each other's offline puts as pending, until a relay has them", async () => {
    way.cut();
    const first = await chromium.newPage();
    const tabs = [first, await first.context().newPage()];
    for (const tab of tabs) await follow(tab, 'IndexedDB');
    for (const [at, tab] of tabs.entries())
      await tab.evaluate((text) => void window.posts.get(text).put({ text }), `tab ${at}`);
    for (const tab of tabs) await shows(tab, 'cached', ['tab 0, pending', 'tab 1, pending']);
    way.heal();
    for (const tab of tabs) await shows(tab, 'current', ['tab 0', 'tab 1']);
  });

  for (const [adapter, name] of Object.entries({ localStorage: 'gun/', IndexedDB: 'radata' }))
    it(`shows saved items after an offline reload, until they are cleared: ${adapter}`, async () => {
      await post({ a: { text: 'one' }, b: { text: 'two' } });
      const page = await chromium.newPage();
      const saved = () => page.evaluate(countSaved, `gun-certify-feeds:${name}`);
      await follow(page, adapter);
      await shows(page, 'current', ['one', 'two']);
      await becomes(saved, 4);

      way.cut();
      await follow(page, adapter);
      await shows(page, 'cached', ['one', 'two']);
      expect(await page.evaluate(() => window.feed.get().items[0].writer)).to.equal(bob.pub);

      await page.evaluate(`(async () => { ${block('feeds', 'js', -1)} })()`);
      await follow(page, adapter);
      await shows(page, 'cached', []);
    });

  for (const [fault, cause] of Object.entries(STORE_FAULTS))
    it(`shows the same items when IndexedDB is ${fault}`, async () => {
      await post({ a: { text: 'one' } });
      const page = await chromium.newPage();
      await page.addInitScript(cause);
      await follow(page, 'localStorage');
      await shows(page, 'current', ['one']);
      await post({ b: { text: 'two' } });
      await shows(page, 'current', ['one', 'two']);
      await follow(page, 'localStorage');
      await shows(page, 'current', ['one', 'two']);
    });
});
