// The board example, started as `npm run board` starts it and driven through its page.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { startProxy } from '../support/proxy.mjs';
import { until } from '../support/wait.mjs';

const SERVE = fileURLToPath(new URL('../../examples/board/serve.js', import.meta.url));

function serve(port = 0, folder = temporaryFolder()) {
  const child = spawn(process.execPath, [SERVE], { env: { ...process.env, PORT: port, DATA: folder } });
  const exited = once(child, 'exit');
  const stop = () => (child.kill('SIGINT'), exited);
  afterTest(stop);
  async function address() {
    for await (const line of createInterface(child.stdout)) {
      if (line.startsWith('Board:')) return line.split(' ').at(-1);
    }
    throw new Error(`The board did not start: ${await text(child.stderr)}`);
  }
  return { child, folder, exited, stop, address };
}

describe('the board command', () => {
  it('serves on loopback, and keeps its data in the folder that it is given', async () => {
    const server = serve();
    const url = await server.address();
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await (await fetch(url)).text()).to.contain('Content-Security-Policy');
    expect(await server.stop()).to.eql([0, null]);
    expect(readdirSync(server.folder)).to.not.eql([]);
  });

  it('says so when its port is taken', async () => {
    const { port } = new URL(await serve().address());
    const second = serve(port);
    expect(await text(second.child.stderr)).to.contain(`Port ${port} is taken. Set PORT to another.`);
    expect(await second.exited).to.eql([1, null]);
  });
});

describe('the board', function () {
  // Each test runs several browsers.
  this.timeout(120_000);
  const chromium = useChromium();
  let server, errors, alice, link;

  const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();
  const open = (page, name) => page.getByRole('link', { name, exact: true }).click();
  const hasRole = (page, role) => page.locator('#role').getByText(role).waitFor({ state: 'attached' });
  const messageWith = (page, hasText) => page.locator('#messages li', { hasText });
  const keyOf = (page) => page.locator('#me code').getAttribute('title');

  async function enter(page, name) {
    page.on('pageerror', ({ message }) => errors.push(message));
    page.on('dialog', (dialog) => dialog.accept());
    await page.getByLabel('Your name').fill(name);
    await press(page, 'Continue');
    return page;
  }

  /** Each person has a browser context of their own. */
  async function visit(url, name) {
    const page = await chromium.newPage();
    await page.goto(url);
    return enter(page, name);
  }

  async function join(name, url = link) {
    const page = await visit(url, name);
    await hasRole(page, 'member');
    return page;
  }

  /** A member whose way to the relay can be cut, for pages and data alike. */
  async function joinByProxy(name) {
    const way = await startProxy(server);
    const page = await join(name, link.replace(server.url, new URL('/', way.url).href));
    await page.waitForFunction(() => navigator.serviceWorker.controller);
    async function cut() {
      way.cut();
      await page.getByText('The relay is out of reach').waitFor();
    }
    return { page, cut, heal: way.heal };
  }

  async function invite(page) {
    await press(page, 'Make a link');
    await page.getByLabel('Invitation link').waitFor();
    return page.getByLabel('Invitation link').inputValue();
  }

  /** The form is emptied once the text is safe on the device. */
  async function post(page, message) {
    await page.getByLabel('Message', { exact: true }).fill(message);
    await press(page, 'Post');
    await page.waitForFunction(() => !document.querySelector('#compose textarea').value);
  }

  async function edit(page, old, edited) {
    await press(messageWith(page, old), 'Edit');
    await page.getByLabel('Edited text').fill(edited);
    await press(page, 'Save');
  }

  /** Waits until a list's items are these, each given as the texts of its `parts`. */
  async function expectList(page, list, parts, expected) {
    const shown = () =>
      page
        .locator(`${list} li`)
        .evaluateAll(
          (items, parts) =>
            items.map((item) =>
              [...item.querySelectorAll(parts)].map((part) => part.textContent).join(' | '),
            ),
          parts,
        );
    await until(async () => String(await shown()) === String(expected), list, 30_000).catch(() => {});
    expect(await shown()).to.eql(expected);
  }

  const expectMessages = (page, expected) => expectList(page, '#messages', 'strong, .text, .mark', expected);
  const expectEntries = (page, list, expected) => expectList(page, list, 'strong, .badge', expected);

  async function expectRefused(page, message, code) {
    await expectList(page, '#refused', '.mark, .text', [`refused | ${message}`]);
    expect(await page.locator('#refused').textContent()).to.contain(`[${code}]`);
  }

  async function promote(page, name) {
    await open(alice, 'Access');
    await press(alice, `Promote ${name}`);
    await hasRole(page, 'moderator');
  }

  beforeEach(async () => {
    errors = [];
    server = serve();
    server.url = await server.address();
    alice = await visit(server.url, 'Alice');
    await alice.getByLabel('Board title').fill('Plans');
    await press(alice, 'Create board');
    link = await invite(alice);
  });

  afterEach(() => expect(errors).to.eql([]));

  it('admits people by a link while the owner is away, and nobody without it', async () => {
    const plain = alice.url();
    await post(alice, 'welcome');
    await expectMessages(alice, ['Alice | welcome | delivered']);
    await alice.context().close();

    const [bob, eve] = await Promise.all([join('Bob'), visit(link.slice(0, -30), 'Eve')]);
    await bob.waitForURL(plain);
    await eve.getByRole('alert').getByText('The invitation is damaged').waitFor();
    await post(eve, 'let me in');
    await expectRefused(eve, 'let me in', 'not-certificant');
    await post(bob, 'hello');
    await expectMessages(eve, ['Bob | hello', 'Alice | welcome']);
  });

  it('lets a member edit and delete only their own messages, which name their signer after a reload', async () => {
    const [bob, carol] = await Promise.all([join('Bob'), join('Carol')]);
    for (const message of ['one', 'two']) await post(bob, message);
    await edit(bob, 'one', 'first');
    await press(messageWith(bob, 'two'), 'Delete');
    await expectMessages(carol, ['Bob | first']);
    expect(await carol.locator('#messages button').count()).to.equal(0);

    // With a client of her own, Carol is held back by the certificate, and Alice cannot pass for Bob.
    const place = { owner: await keyOf(alice), member: await keyOf(bob) };
    for (const value of ['changed', null])
      expect(await carol.evaluate(writeInPlaceOf, { ...place, value })).to.equal('outside-policy');
    expect(await alice.evaluate(writeInPlaceOf, { ...place, value: 'not by Bob', id: 'zzzzzzzzz' })).to.equal(
      'ok',
    );

    await carol.reload();
    await expectMessages(carol, ['Alice | not by Bob', 'Bob | first']);
    expect(await messageWith(carol, 'first').locator('code').getAttribute('title')).to.equal(place.member);
  });

  it('takes 2,000 characters, and offers a longer text back, after a reload too', async () => {
    const [bob, longest] = [await join('Bob'), '😀'.repeat(2000)];
    await post(bob, `${longest}!`);
    await bob.reload();
    await expectRefused(bob, `${longest}!`, 'outside-policy');
    await press(bob, 'Take the text back');
    expect(await bob.getByLabel('Message', { exact: true }).inputValue()).to.equal(`${longest}!`);
    await expectList(bob, '#refused', '.text', []);
    await post(bob, longest);
    await expectMessages(alice, [`Bob | ${longest}`]);

    await edit(bob, '😀', `${longest}?`);
    await expectRefused(bob, `${longest}?`, 'outside-policy');
    await expectMessages(bob, [`Bob | ${longest} | delivered`]);
  });

  it('keeps writing offline across a reload, in IndexedDB, and delivers when the relay is back', async () => {
    const { page: bob, cut, heal } = await joinByProxy('Bob');
    await post(alice, 'one');
    await expectMessages(bob, ['Alice | one']);
    await cut();
    await post(bob, 'two');
    await expectMessages(bob, ['Bob | two | waiting', 'Alice | one']);

    await bob.reload();
    expect(await messageWith(bob, 'two').locator('.mark').textContent()).to.equal('waiting');
    await post(bob, 'three');
    await expectMessages(bob, ['Bob | three | waiting', 'Bob | two | waiting', 'Alice | one']);
    await expectMessages(alice, ['Alice | one | delivered']);
    expect(await bob.evaluate(() => Object.keys(localStorage))).to.eql([]);

    heal();
    await expectMessages(bob, ['Bob | three | delivered', 'Bob | two | delivered', 'Alice | one']);
    await expectMessages(alice, ['Bob | three', 'Bob | two', 'Alice | one | delivered']);
  });

  for (const [action, code] of [
    ['Remove', 'revoked'],
    ['Block', 'blocked'],
  ]) {
    it(`offers back a waiting message that the relay refuses as ${code}`, async () => {
      const { page: bob, cut, heal } = await joinByProxy('Bob');
      await open(alice, 'Access');
      await expectEntries(alice, '#people', ['Alice | owner', 'Bob | member']);
      await cut();
      await press(alice, `${action} Bob`);
      await expectEntries(alice, '#people', ['Alice | owner']);
      await post(bob, 'too late');
      await bob.reload();
      await expectMessages(bob, ['Bob | too late | waiting']);

      heal();
      await expectRefused(bob, 'too late', code);
      await open(alice, 'Messages');
      for (const page of [alice, bob]) await expectMessages(page, []);
    });
  }

  it('lets a moderator add, remove and invite while the owner is away', async () => {
    const [bob, carol] = await Promise.all([join('Bob'), visit(alice.url(), 'Carol')]);
    await promote(bob, 'Bob');
    await alice.context().close();
    const bobs = await invite(bob);

    await open(bob, 'Access');
    await bob.getByLabel('Add a member').fill('Carol');
    await press(bob, 'Add');
    await bob.getByRole('alert').getByText('not a public key').waitFor();
    await bob.getByLabel('Add a member').fill(await carol.getByLabel('Your key').inputValue());
    await press(bob, 'Add');
    await hasRole(carol, 'member');
    await post(carol, 'one');
    await expectMessages(carol, ['Carol | one | delivered']);

    await press(bob, 'Remove Carol');
    await hasRole(carol, 'removed');
    await post(carol, 'two');
    await expectRefused(carol, 'two', 'revoked');
    await expectMessages(await join('Dave', bobs), ['Carol | one']);
  });

  it("clears a blocked spammer's posts from every open screen, and brings them back", async () => {
    const [bob, spammer] = await Promise.all([join('Bob'), join('Sam')]);
    await post(alice, 'hello');
    await promote(bob, 'Bob');
    await open(alice, 'Messages');
    for (const message of ['buy', 'now']) await post(spammer, message);
    const all = ['Sam | now', 'Sam | buy', 'Alice | hello'];
    await expectMessages(bob, all);
    await messageWith(alice, /now/).waitFor();

    await press(messageWith(bob, 'buy'), 'Block Sam');
    for (const page of [bob, spammer]) await expectMessages(page, ['Alice | hello']);
    await expectMessages(alice, ['Alice | hello | delivered']);
    await post(spammer, 'more');
    await expectRefused(spammer, 'more', 'blocked');
    await alice.reload();
    await expectMessages(alice, ['Alice | hello | delivered']);

    await open(bob, 'Access');
    await press(bob, 'Unblock Sam');
    await open(bob, 'Messages');
    await expectMessages(bob, all);
    await expectMessages(alice, ['Sam | now', 'Sam | buy', 'Alice | hello | delivered']);
  });

  it('shows anyone who may do what, until when, and what was revoked', async () => {
    const [bob, carol] = await Promise.all([join('Bob'), join('Carol')]);
    await promote(bob, 'Bob');
    await invite(bob);
    await open(carol, 'Access');
    await expectEntries(carol, '#rights', ['Members | active', 'Moderators | active']);
    await expectEntries(carol, '#people', ['Alice | owner', 'Bob | moderator', 'Carol | member']);
    await expectEntries(carol, '#invitations', ['Invitation from Alice', 'Invitation from Bob']);
    const ends = await carol
      .locator('#access-page time')
      .evaluateAll((all) => all.map(({ dateTime }) => dateTime));
    expect(ends.map((end) => Math.round((new Date(end) - Date.now()) / 86_400_000))).to.eql([365, 90, 7, 7]);
    expect(await carol.locator('#access-page').getByRole('button').count()).to.equal(0);

    await alice.locator('#invitations li', { hasText: 'from Alice' }).getByRole('button').click();
    await expectEntries(carol, '#invitations', ['Invitation from Bob']);
    await press(alice, 'Remove Carol');
    await press(alice, "Revoke the moderators' certificate");
    const late = await visit(link, 'Dave');
    await late.getByRole('alert').getByText('The invitation was revoked').waitFor();
    await open(late, 'Access');
    for (const page of [carol, late]) {
      await expectEntries(page, '#rights', ['Members | active', 'Moderators | ended']);
      await expectEntries(page, '#ended', [
        'Certificate for moderators | revoked',
        'Carol | removed',
        'Invitation from Alice | revoked',
        'Invitation from Bob | revoked',
      ]);
    }
    await late.locator('#ended').getByText('By Alice').waitFor();

    await press(alice, "Renew the moderators' certificate");
    await expectEntries(late, '#rights', ['Members | active', 'Moderators | active']);
    const opened = late.context().waitForEvent('page');
    await open(late, "Inspect the members' certificate");
    expect(await (await opened).locator('#verdict strong').textContent()).to.equal('Accepted');
  });

  it('gives each tab its own person, and shows markup in names and messages as text', async () => {
    const markup = '<img src=x><b>bold</b>';
    const opened = alice.context().waitForEvent('page');
    await open(alice, 'Open it in a new tab');
    const tab = await enter(await opened, markup);
    await hasRole(tab, 'member');
    await post(tab, markup);
    await expectMessages(alice, [`${markup} | ${markup}`]);
    await open(alice, 'Access');
    await expectEntries(alice, '#people', ['Alice | owner', `${markup} | member`]);
    expect(await alice.locator('main img, b').count()).to.equal(0);

    await press(tab, 'Switch person');
    await press(tab, 'Return as Alice');
    await hasRole(tab, 'owner');
  });
});

/** Runs in the page: puts over a member's message, with this tab's key and the members' certificate. */
async function writeInPlaceOf({ owner, member, value, id }) {
  const { openShelf } = await import('/board/device.js');
  const [{ pair }] = await (await openShelf('board-people')).all();
  const gun = Gun({
    peers: [`${location.origin}/gun`],
    multicast: false,
    localStorage: false,
    file: `own-${Math.random()}`,
  });
  const [cert] = await gun.certificates().find(owner, member);
  const place = gun.user(owner).get('posts').get(member);
  const key = id ?? (await new Promise((found) => place.map().on((text, key) => text && found(key))));
  return new Promise((done) =>
    place.get(key).put(value, ({ code }) => done(code ?? 'ok'), { cert, pair, confirm: 'relay' }),
  );
}
