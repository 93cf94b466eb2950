// Unconfirmed puts in Chromium: reloads, tabs, rollbacks and a wrong clock, with each of GUN's browser adapters.
import { copyFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { startRelay } from '../../dist/relay.mjs';
import { cutWayTo } from '../delivery/support.mjs';
import { useChromium } from '../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { pairs, place, SEA } from '../support/peers.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, storedValue } from '../support/wire.mjs';

const ADAPTERS = { localStorage: [], IndexedDB: ['radix', 'radisk', 'store', 'rindexed'] };
const DAY = 86_400_000;

/** Runs in the page. */
async function startInPage({ options, pair, drift }) {
  Gun.state.drift = drift;
  const gun = Gun(options);
  const doc = gun.get(`~${pair.pub}`).get('doc');
  const [shown, rejected, confirmed] = [{}, [], []];
  gun.certificates().on('reject', (event) => rejected.push(event));
  gun.certificates().on('confirm', ({ key }) => confirmed.push(key));
  await new Promise((resolve) => gun.user().auth(pair, resolve));
  window.commands = {
    put: (data, options) => new Promise((done) => doc.put(data, ({ code }) => done(code ?? 'ok'), options)),
    follow: () => void doc.map().on((value, key) => (shown[key] = value)),
    handle: (method, ...rest) => gun.certificates()[method](...rest),
    state: () => ({ shown, rejected, confirmed, pending: gun.certificates().pending() }),
  };
}

describe('delivery in a browser', () => {
  const chromium = useChromium();

  for (const [adapter, libraries] of Object.entries(ADAPTERS)) {
    describe(`with ${adapter}`, () => {
      let relay, way, alice;

      beforeEach(async () => {
        const folder = temporaryFolder();
        for (const name of libraries)
          copyFileSync(
            createRequire(import.meta.url).resolve(`gun/lib/${name}.js`),
            join(folder, `${name}.js`),
          );
        const scripts = ['gun/gun', 'gun/sea', ...libraries, 'gun/gun-certify'];
        writeFileSync(
          join(folder, 'index.html'),
          scripts.map((name) => `<script src="/${name}.js"></script>`).join(''),
        );
        const certify = { rule: ({ value }) => value !== 'spam' || 'No spam.' };
        relay = await startRelay({
          port: 0,
          data: temporaryFolder(),
          static: folder,
          certify,
          log: () => {},
        });
        afterTest(relay.stop);
        [way, [alice]] = [await cutWayTo(relay), await pairs(1)];
      });

      async function load(page, drift = 0, more = {}) {
        await page.goto(new URL('/', relay.url).href);
        const options = {
          peers: [way.url],
          multicast: false,
          localStorage: !libraries.length,
          until: 10,
          ...more,
        };
        await page.evaluate(startInPage, { options, pair: alice, drift });
        return (command, ...rest) =>
          page.evaluate(([name, rest]) => window.commands[name](...rest), [command, rest]);
      }
      const onRelay = (key) => storedValue(relay, { soul: place(alice, `doc/${key}`)[0], key });
      const isSettled = async (tab) => !(await tab('state')).pending.length;

      it('sends a put that was made offline before a reload', async () => {
        const page = await chromium.newPage();
        expect(await (await load(page))('put', { a: 'offline' })).to.equal('ok');
        const tab = await load(page);
        await until(async () => (await tab('state')).pending[0]?.value === 'offline');
        way.heal();
        await until(() => isSettled(tab));
        expect(await onRelay('a')).to.equal('offline');
      });

      it("withdraws a blocked writer's fields from two open tabs, and brings them back", async () => {
        const [bob] = await pairs(1);
        const cert = await SEA.certify(bob, 'doc', alice);
        const page = await chromium.newPage();
        way.heal();
        const [owner, other] = [await load(page), await load(await page.context().newPage())];
        const bothShow = (title, extra) =>
          until(async () => {
            const states = [await owner('state'), await other('state')];
            return states.every(({ shown }) => shown.title === title && shown.extra === extra);
          }, `${title} and ${extra}`);
        await owner('put', { title: 'Minutes' }, { confirm: 'relay' });
        for (const tab of [owner, other]) await tab('follow');
        await bothShow('Minutes', undefined);
        const state = Date.now();
        const fields = ['title', 'extra'].map((key) =>
          fieldAt(alice, `doc/${key}`, 'junk', bob, cert, { state }),
        );
        await (await connect(relay)).put(...fields);
        await bothShow('junk', 'junk');
        await owner('handle', 'block', bob.pub);
        await bothShow('Minutes', null);
        await owner('handle', 'unblock', bob.pub);
        await bothShow('junk', 'junk');
      });

      it('sends the puts of a tab that has closed', async () => {
        const page = await chromium.newPage();
        const other = await page.context().newPage();
        const [staying, leaving] = [await load(page), await load(other)];
        expect([await leaving('put', { a: 'one' }), await staying('put', { b: 'two' })]).to.deep.equal([
          'ok',
          'ok',
        ]);
        await other.close();
        way.heal();
        await until(async () => (await onRelay('a')) === 'one' && (await onRelay('b')) === 'two');
      });

      /** Two tabs that follow the document, each with a way to the relay that is cut. */
      async function twoTabs(options) {
        const page = await chromium.newPage();
        const [pages, otherWay] = [[page, await page.context().newPage()], await cutWayTo(relay)];
        const tabs = [
          await load(page, 0, options),
          await load(pages[1], 0, { ...options, peers: [otherWay.url] }),
        ];
        for (const tab of tabs) await tab('follow');
        return { pages, tabs, otherWay };
      }
      const shows = (tab, values) =>
        until(async () => {
          const { shown } = await tab('state');
          return Object.entries(values).every(([key, value]) => shown[key] === value);
        }, JSON.stringify(values));
      const eventsIn = (tabs, name) => Promise.all(tabs.map(async (tab) => (await tab('state'))[name]));
      async function reloadOffline(pages, options) {
        way.cut();
        await pages[1].close();
        const tab = await load(pages[0], 0, options);
        await tab('follow');
        return tab;
      }

      it("shows each tab's offline puts in both, confirms each once, and keeps them for a reload offline", async () => {
        // Small files make Radisk split them, and change its index.
        const options = { chunk: 1500 };
        const { pages, tabs } = await twoTabs(options);
        const keys = [[...'acegik'], [...'bdfhjl']];
        const all = Object.fromEntries(keys.flat().map((key) => [key, key]));
        await Promise.all(
          tabs.map(async (tab, at) => {
            for (const key of keys[at]) await tab('put', { [key]: key });
          }),
        );
        for (const tab of tabs) await shows(tab, all);
        way.heal();
        for (const tab of tabs) await until(() => isSettled(tab));
        const confirmed = (await eventsIn(tabs, 'confirmed')).map((each) =>
          each.filter((key) => key in all).sort(),
        );
        expect(confirmed).to.deep.equal(keys);
        await shows(await reloadOffline(pages, options), all);
      });

      it('shows a put that is only in the journal', async () => {
        const page = await chromium.newPage();
        await (
          await load(page)
        )('put', { a: 'offline' });
        await page.goto(new URL('/', relay.url).href);
        await page.evaluate(() => {
          localStorage.removeItem('gun/');
          return new Promise((done) => (indexedDB.deleteDatabase('radata').onsuccess = done));
        });
        const tab = await load(page);
        await tab('follow');
        await shows(tab, { a: 'offline' });
        expect(await tab('put', { b: 'next' })).to.equal('ok');
        await shows(tab, { a: 'offline', b: 'next' });
      });

      it('takes a refused put back in a tab that is offline, for good, and reports it to its maker alone', async () => {
        const { pages, tabs } = await twoTabs();
        await tabs[1]('put', { text: 'kept' });
        await tabs[1]('put', { text: 'spam', extra: 1 });
        await shows(tabs[0], { text: 'spam', extra: 1 });
        way.heal();
        for (const tab of tabs) await shows(tab, { text: 'kept', extra: null });
        await tabs[1]('put', { later: true });
        await until(() => isSettled(tabs[1]));
        expect((await eventsIn(tabs, 'rejected')).map(({ length }) => length)).to.deep.equal([0, 1]);
        const tab = await reloadOffline(pages);
        await shows(tab, { text: 'kept', later: true });
        const { shown, pending } = await tab('state');
        expect(shown).to.deep.equal({ text: 'kept', later: true });
        // The last put was confirmed just before the reload, and may not have left the journal.
        expect(pending.filter(({ key }) => key !== 'later')).to.deep.equal([]);
      });

      it("reports a closed tab's refused put in one of the others", async () => {
        const { pages, tabs, otherWay } = await twoTabs();
        const third = await pages[0].context().newPage();
        await (
          await load(third)
        )('put', { text: 'spam' });
        await third.close();
        for (const tab of tabs) await shows(tab, { text: 'spam' });
        for (const each of [way, otherWay]) each.heal();
        for (const tab of tabs) await shows(tab, { text: null });
        for (const tab of tabs) await tab('put', { later: true }, { confirm: 'relay' });
        const reports = (await eventsIn(tabs, 'rejected')).flat().filter(({ fields }) => fields);
        expect(reports.map(({ location }) => location)).to.deep.equal(['doc/text']);
      });

      it('shows a put after a reload that follows its confirmation at once', async () => {
        const page = await chromium.newPage();
        way.heal();
        await (
          await load(page, 0, { until: 1500 })
        )('put', { a: 'sent' }, { confirm: 'relay' });
        way.cut();
        const tab = await load(page);
        await tab('follow');
        await shows(tab, { a: 'sent' });
      });

      it('takes back an edit that is refused after a reload', async () => {
        const page = await chromium.newPage();
        let tab = await load(page);
        await tab('put', { text: 'kept' });
        await tab('put', { text: 'spam', extra: 1 });
        tab = await load(page);
        await tab('follow');
        await until(async () => (await tab('state')).shown.text === 'spam');
        way.heal();
        await until(async () => (await tab('state')).shown.extra === null && isSettled(tab));
        const { shown, rejected } = await tab('state');
        expect(shown).to.deep.equal({ text: 'kept', extra: null });
        expect(rejected[0].location).to.equal('doc/text');
        expect(rejected[0].fields.map(({ value }) => value)).to.have.members(['spam', 1]);

        way.cut();
        await tab('put', { later: true });
        tab = await load(page);
        await tab('follow');
        await until(async () => (await tab('state')).shown.text && (await tab('state')).shown.later);
        expect((await tab('state')).shown).to.deep.equal({ text: 'kept', later: true });
      });

      it("keeps the relay's time across a reload while offline", async () => {
        const page = await chromium.newPage();
        way.heal();
        let tab = await load(page, -DAY);
        expect(await tab('put', { a: 1 }, { confirm: 'relay' })).to.equal('ok');

        way.cut();
        await tab('put', { c: 3 });
        tab = await load(page, -DAY);
        await tab('follow');
        await tab('put', { d: 4 });
        await until(async () => (await tab('state')).shown.a === 1);
        expect((await tab('state')).pending.at(-1).state).to.be.closeTo(Date.now(), 20_000);
      });
    });
  }
});
