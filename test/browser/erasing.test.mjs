// Erasing in Chromium: what tabs show, and what is left in localStorage and IndexedDB.
import { copyFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { startRelay } from '../../dist/relay.mjs';
import { useChromium } from '../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { pairs, startPeer } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const RADISK = ['radix', 'radisk', 'store', 'rindexed'];
const ADAPTERS = { localStorage: [], IndexedDB: RADISK };

/** Every value and name below the card `gone` carries `secret`. */
const CARDS = {
  gone: {
    text: 'secret-title',
    'secret-key': 1,
    'secret-list': { 'secret-comment': { text: 'secret-words' } },
  },
  kept: { text: 'kept-title' },
};

/** Runs in the page. It follows the cards with a chain and a feed, and opens a feed of the comments on request. */
function start({ options, pub }) {
  const gun = (window.gun = Gun(options));
  window.cards = gun.user(pub).get('cards');
  window.heard = {};
  window.cards.map().on((card, key) => (window.heard[key] = card?.text ?? null));
  window.feed = gun.certificates().feed(window.cards);
  window.feed.subscribe(() => {});
}

/** Runs in the page, and ends once the comments have been shown and their feed is closed again. */
function visitComments() {
  const feed = window.gun.certificates().feed(window.cards.get('gone').get('secret-list'));
  return new Promise((done) => {
    const end = feed.subscribe(({ items, status }) => status === 'current' && items.length && done(end()));
  });
}

/** Runs in the page. Gives the text of all that the origin has stored, names included, by where it lies. */
async function dump() {
  const resultOf = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
  const texts = {};
  for (const area of ['localStorage', 'sessionStorage'])
    for (const [name, text] of Object.entries(window[area])) texts[`${area} ${name}`] = name + text;
  for (const { name } of await indexedDB.databases()) {
    const database = await resultOf(indexedDB.open(name));
    for (const table of database.objectStoreNames) {
      const store = database.transaction(table).objectStore(table);
      texts[`${name} ${table}`] = JSON.stringify(
        await Promise.all([store.getAllKeys(), store.getAll()].map(resultOf)),
      );
    }
    database.close();
  }
  return texts;
}

async function becomes(read, expected) {
  const isThere = async () => JSON.stringify(await read()) === JSON.stringify(expected);
  await until(isThere).catch(async () => expect(await read()).to.deep.equal(expected));
}

async function placesWith(page, text) {
  const found = Object.entries(await page.evaluate(dump)).filter(([, all]) => all.includes(text));
  return found.map(
    ([place, all]) => `${place}: ${all.slice(Math.max(0, all.indexOf(text) - 150)).slice(0, 300)}`,
  );
}
const stores = (page, text, count = 1) =>
  until(async () => (await placesWith(page, text)).length >= count, `${text} in ${count} places`);
const loses = (page, text) => becomes(() => placesWith(page, text), []);

/** Waits until the feed and the chain both show these texts. */
function shows(page, status, texts) {
  const read = () => {
    const { status, items } = window.feed.get();
    return [
      status,
      items.map(({ value }) => value.text),
      Object.values(window.heard).filter(Boolean).sort().reverse(),
    ];
  };
  return becomes(() => page.evaluate(read), [status, texts, texts]);
}

for (const [adapter, libraries] of Object.entries(ADAPTERS))
  describe(`erasing in a browser on ${adapter}`, () => {
    const chromium = useChromium();
    let relay, way, alice, owner, errors;

    beforeEach(async () => {
      const folder = temporaryFolder();
      for (const name of libraries)
        copyFileSync(
          createRequire(import.meta.url).resolve(`gun/lib/${name}.js`),
          join(folder, `${name}.js`),
        );
      const scripts = ['gun/gun', 'gun/sea', ...libraries, 'gun/gun-certify'];
      writeFileSync(
        join(folder, 'page.html'),
        scripts.map((name) => `<script src="/${name}.js"></script>`).join(''),
      );
      relay = await startRelay({ port: 0, data: temporaryFolder(), static: folder, log: () => {} });
      afterTest(relay.stop);
      [way, [alice], errors] = [await startProxy(relay), await pairs(1), []];
      owner = await startPeer(relay, alice);
      expectOk(await owner.put(alice, 'cards', CARDS));
    });

    afterEach(() => expect(errors).to.deep.equal([]));

    /** Loads the page, or loads it again. */
    async function load(page) {
      page.on('pageerror', (error) => errors.push(error.message));
      await page.goto(new URL('/page.html', relay.url).href);
      const options = {
        peers: [way.url],
        multicast: false,
        localStorage: adapter === 'localStorage',
        until: 10,
      };
      await page.evaluate(start, { options, pub: alice.pub });
      return page;
    }

    const logIn = (page) =>
      page.evaluate(async (pair) => {
        const user = window.gun.user().recall({ sessionStorage: true });
        await new Promise((done) => user.auth(pair, done));
      }, alice);

    /** A tab that has the cards in GUN's storage and in the feeds', and the comments in the feeds' alone. */
    async function firstTab() {
      const page = await load(await chromium.newPage());
      await shows(page, 'current', ['secret-title', 'kept-title']);
      await page.evaluate(visitComments);
      await Promise.all([
        stores(page, 'secret-words'),
        stores(page, 'secret-title', 2),
        stores(page, 'kept-title', 2),
      ]);
      return page;
    }

    async function secondTab(first) {
      const page = await load(await first.context().newPage());
      await shows(page, 'current', ['secret-title', 'kept-title']);
      return page;
    }

    async function expectCleanAfterReload(page) {
      await loses(page, 'secret');
      way.cut();
      await shows(await load(page), 'cached', ['kept-title']);
      expect(await placesWith(page, 'secret')).to.deep.equal([]);
    }

    it('takes an erased card out of two tabs and all their storage', async () => {
      const first = await firstTab();
      const second = await secondTab(first);
      await owner.handle.erase('cards/gone');
      for (const page of [first, second]) await shows(page, 'current', ['kept-title']);
      await expectCleanAfterReload(second);
    });

    it('hears of it after a reload', async () => {
      const page = await firstTab();
      await page.goto('about:blank');
      await owner.handle.erase('cards/gone');
      await shows(await load(page), 'current', ['kept-title']);
      await expectCleanAfterReload(page);
    });

    it("erases offline, with another tab's unsent edit in the journal, and delivers after a reload", async () => {
      const first = await firstTab();
      const second = await secondTab(first);
      for (const page of [first, second]) await logIn(page);
      way.cut();
      await second.evaluate(() => void window.cards.get('gone').get('secret-edit').put('secret-unsent'));
      await stores(second, 'secret-unsent', 2);
      await first.evaluate(
        () =>
          void window.gun
            .certificates()
            .erase('cards/gone')
            .catch(() => {}),
      );
      for (const page of [first, second]) await shows(page, 'cached', ['kept-title']);
      await loses(first, 'secret');
      await second.close();
      await expectCleanAfterReload(first);
      way.heal();
      await shows(first, 'current', ['kept-title']);
      await until(async () => (await (await startPeer(relay)).once(alice, 'cards/gone')) === null);
      expect(await placesWith(first, 'secret')).to.deep.equal([]);
    });

    it('drops an offline edit from the journal when its card turns out to be erased', async () => {
      const page = await firstTab();
      await logIn(page);
      way.cut();
      await page.evaluate(() => void window.cards.get('gone').get('secret-edit').put('secret-unsent'));
      await stores(page, 'secret-unsent', 2);
      await owner.handle.erase('cards/gone');
      await load(page);
      way.heal();
      await shows(page, 'current', ['kept-title']);
      await expectCleanAfterReload(page);
    });

    it("ends an erased account's logins, in an open tab and in one that recalls it later", async () => {
      const first = await firstTab();
      const second = await secondTab(first);
      for (const page of [first, second]) await logIn(page);
      await second.goto(new URL('/page.html', relay.url).href);
      await stores(second, alice.priv);
      await first.evaluate(() =>
        window.gun
          .certificates()
          .eraseAccount()
          .then(() => undefined),
      );
      await shows(first, 'current', []);
      await load(second);
      const recall = () =>
        new Promise((done) => window.gun.user().recall({ sessionStorage: true }, ({ err }) => done(err)));
      expect(await second.evaluate(recall)).to.include('[erased]');
      for (const page of [first, second]) {
        expect(await page.evaluate(() => window.gun.user().is)).to.equal(undefined);
        for (const text of [alice.priv, 'secret', 'kept-title']) await loses(page, text);
      }
    });
  });
