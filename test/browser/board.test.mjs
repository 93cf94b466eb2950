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
import { until } from '../support/wait.mjs';

const SERVE = fileURLToPath(new URL('../../examples/board/serve.js', import.meta.url));

function serve(port = 0) {
  const folder = temporaryFolder();
  const child = spawn(process.execPath, [SERVE], { env: { ...process.env, PORT: port, TMPDIR: folder } });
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

/** Runs in the page. Playwright's own clock replaces `setTimeout`, on which GUN keeps its helpers. */
function advanceClock(by) {
  const { now } = Date;
  window.Date = class extends Date {
    static now = () => now() + by;
    constructor(time = Date.now()) {
      super(time);
    }
  };
}

describe('the board command', () => {
  it('serves on loopback, and removes its data when it stops', async () => {
    const server = serve();
    const url = await server.address();
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await (await fetch(url)).text()).to.contain('Content-Security-Policy');
    expect(readdirSync(server.folder)).to.have.length(1);
    expect(await server.stop()).to.eql([0, null]);
    expect(readdirSync(server.folder)).to.eql([]);
  });

  it('says so when its port is taken', async () => {
    const { port } = new URL(await serve().address());
    const second = serve(port);
    expect(await text(second.child.stderr)).to.contain(`Port ${port} is taken. Set PORT to another.`);
    expect(await second.exited).to.eql([1, null]);
  });
});

describe('the board', () => {
  const chromium = useChromium();
  let server, errors, alice;

  const press = (page, name) => page.getByRole('button', { name, exact: true }).click();
  const linkOf = (page) => page.getByLabel(/^(Invite|Device) link$/).inputValue();
  const hasStatus = (page, status) => page.locator('#access').getByText(status, { exact: true }).waitFor();

  async function enter(page, name) {
    page.on('pageerror', ({ message }) => errors.push(message));
    await page.getByLabel('Your name').fill(name);
    await press(page, 'Continue');
    return page;
  }

  async function visit(url, name) {
    const page = await chromium.newPage();
    await page.goto(url);
    return enter(page, name);
  }

  async function createBoard(name, title) {
    const page = await visit(server.url, name);
    await page.getByLabel('Board title').fill(title);
    await press(page, 'Create board');
    await page.getByRole('heading', { name: title }).waitFor();
    return page;
  }

  async function admit(host, name) {
    const page = await visit(await linkOf(host), name);
    await page.getByRole('button', { name: /^Ask to/ }).click();
    await press(host, `Invite ${name}`);
    await hasStatus(page, 'active');
    return page;
  }

  async function post(page, message) {
    await page.getByLabel('Message').fill(message);
    await press(page, 'Post');
  }

  /** Waits until the page shows this many posts, and compares them, newest first. */
  async function expectPosts(page, expected) {
    const shown = () =>
      page
        .locator('#posts li')
        .evaluateAll((items) =>
          items.map((item) => `${item.querySelector('strong').textContent}: ${item.lastChild.textContent}`),
        );
    await until(async () => String(await shown()) === String(expected)).catch(() => {});
    expect(await shown()).to.eql(expected);
  }

  /** Posts, and finds the reason both under the form (`ack.err`) and in the log (`reject`). */
  async function expectRefusal(page, code) {
    await post(page, 'refused');
    const reason = await page.getByRole('region', { name: 'Write' }).getByRole('alert').textContent();
    expect(reason).to.match(new RegExp(`\\[${code}\\]$`));
    expect(await page.locator('#refusals').textContent()).to.contain(reason);
    expect(await page.getByLabel('Message').inputValue()).to.equal('refused');
  }

  beforeEach(async () => {
    errors = [];
    server = serve();
    server.url = await server.address();
    alice = await createBoard('Alice', 'Plans');
  });

  afterEach(() => expect(errors).to.eql([]));

  it('lets an invited member post, and keeps identity and posts over a reload', async () => {
    const bob = await admit(alice, 'Bob');
    await post(alice, 'one');
    await expectPosts(bob, ['Alice: one']);
    await post(bob, 'two');
    await expectPosts(alice, ['Bob: two', 'Alice: one']);

    await Promise.all([alice.reload(), bob.reload()]);
    await hasStatus(bob, 'active');
    await post(bob, 'three');
    for (const page of [alice, bob]) await expectPosts(page, ['Bob: three', 'Bob: two', 'Alice: one']);
  });

  it('lets a visitor read, but not post', async () => {
    await post(alice, 'one');
    const carol = await visit(await linkOf(alice), 'Carol');
    await expectRefusal(carol, 'no-certificate');
    await expectPosts(carol, ['Alice: one']);
  });

  it("refuses a member's post under another name", async () => {
    const bob = await admit(alice, 'Bob');
    await bob.getByLabel('Post as').selectOption({ label: 'Alice' });
    await expectRefusal(bob, 'outside-policy');
    await bob.getByLabel('Post as').selectOption({ label: 'Bob' });
    await post(bob, 'mine');
    await expectPosts(alice, ['Bob: mine']);
  });

  it("shows that the owner signed a post in a member's place", async () => {
    const bob = await admit(alice, 'Bob');
    await alice.getByLabel('Post as').selectOption({ label: 'Bob' });
    await post(alice, 'not by Bob');
    await expectPosts(bob, ['Bob: not by Bob']);
    expect(await bob.locator('#posts .badge').textContent()).to.equal('signed by Alice');
  });

  it('ends an invitation at its expiry', async () => {
    await alice.getByLabel('New certificates last').selectOption('1 hour');
    const bob = await admit(alice, 'Bob');
    await post(bob, 'in time');
    await expectPosts(alice, ['Bob: in time']);
    await bob.evaluate(advanceClock, 61 * 60_000);
    await hasStatus(bob, 'expired');
    await expectRefusal(bob, 'expired');
    await expectPosts(bob, ['Bob: in time']);
  });

  it("hides a blocked member's posts alone, and brings them back on unblocking", async () => {
    const [bob, carol] = [await admit(alice, 'Bob'), await admit(alice, 'Carol')];
    await post(bob, 'one');
    await expectPosts(carol, ['Bob: one']);
    await post(carol, 'two');
    await press(alice, 'Block Bob');
    await hasStatus(bob, 'blocked');
    await expectRefusal(bob, 'blocked');
    await expectPosts(alice, ['Carol: two']);
    await carol.reload();
    await expectPosts(carol, ['Carol: two']);

    await press(alice, 'Unblock Bob');
    await hasStatus(bob, 'active');
    await expectPosts(carol, ['Carol: two', 'Bob: one']);
    await post(bob, 'three');
    await expectPosts(alice, ['Bob: three', 'Carol: two', 'Bob: one']);
  });

  it('keeps the history of a revoked member, who can be invited again', async () => {
    const bob = await admit(alice, 'Bob');
    await post(bob, 'one');
    await expectPosts(alice, ['Bob: one']);
    await press(alice, 'Revoke Bob');
    await hasStatus(bob, 'revoked');
    await bob.reload();
    await hasStatus(bob, 'revoked');
    await expectRefusal(bob, 'revoked');
    await expectPosts(bob, ['Bob: one']);

    await press(alice, 'Renew Bob');
    await hasStatus(bob, 'active');
    await post(bob, 'two');
    await expectPosts(alice, ['Bob: two', 'Bob: one']);
  });

  for (const revoker of ['the member revokes it', 'the owner revokes the member']) {
    it(`lets a device post in its member's place until ${revoker}`, async () => {
      const bob = await admit(alice, 'Bob');
      const phone = await admit(bob, 'Phone');
      await post(phone, 'on the move');
      await expectPosts(alice, ['Bob: on the move']);
      await alice.getByText('signed by Phone').waitFor();

      await (revoker.startsWith('the member') ? press(bob, 'Revoke Phone') : press(alice, 'Revoke Bob'));
      await hasStatus(phone, 'revoked');
      await expectRefusal(phone, 'revoked');
      await expectPosts(alice, ['Bob: on the move']);
    });
  }

  it('gives each tab of one browser its own person, through links that hold public keys alone', async () => {
    const opened = alice.context().waitForEvent('page');
    await alice.getByRole('link', { name: 'Open in a new tab' }).click();
    const bob = await enter(await opened, 'Bob');
    await press(bob, 'Ask to join');
    await press(alice, 'Invite Bob');
    await hasStatus(bob, 'active');

    const [owner, member] = await Promise.all(
      [alice, bob].map((page) => page.locator('#me code').getAttribute('title')),
    );
    expect(await linkOf(alice)).to.equal(`${server.url}#board=${owner}`);
    expect(await linkOf(bob)).to.equal(`${server.url}#board=${owner}&host=${member}`);

    await press(bob, 'Switch person');
    await press(bob, 'Return as Alice');
    await bob.getByText('You own this board').waitFor();
  });

  it("opens a member's certificate in the playground", async () => {
    const bob = await admit(alice, 'Bob');
    const opened = bob.context().waitForEvent('page');
    await bob.getByRole('link', { name: 'Inspect it in the playground' }).click();
    expect(await (await opened).locator('#verdict strong').textContent()).to.equal('Accepted');
  });

  it('shows markup in titles, names and posts as text', async () => {
    const markup = '<img src=x><b>bold</b>';
    const owner = await createBoard('Carol', markup);
    const member = await admit(owner, markup);
    await post(member, markup);
    await expectPosts(owner, [`${markup}: ${markup}`]);
    for (const page of [owner, member]) {
      expect(await page.locator('#title').textContent()).to.equal(markup);
      expect(await page.locator('main img, b').count()).to.equal(0);
    }
  });

  it('says when the relay is gone', async () => {
    await server.stop();
    expect(await alice.getByRole('status').textContent()).to.contain('The relay is out of reach');
  });
});
