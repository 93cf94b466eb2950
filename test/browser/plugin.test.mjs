// The script-tag bundle in Chromium, against the run's kind of relay, Node peers and stock peers.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { useChromium } from '../support/chromium.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { pairs, place, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { peerProcess } from '../support/processes.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { until } from '../support/wait.mjs';
import { storedValue } from '../support/wire.mjs';

const PAGES = {
  plugin: ['gun', 'sea', 'gun-certify'],
  stock: ['gun', 'sea'],
  'no-sea': ['gun', 'gun-certify'],
  'no-gun': ['gun-certify'],
};
const INBOX = { '*': 'inbox' };

/** Runs in the page: starts GUN, and leaves the commands that the tests call. */
async function startInPage({ peers, pair }) {
  const gun = window.Gun({ peers, multicast: false });
  const rejected = [];
  gun.certificates?.().on('reject', (event) => rejected.push(event));
  await new Promise((resolve) => gun.user().auth(pair, resolve));
  const at = (owner, path) => path.split('/').reduce((chain, key) => chain.get(key), gun.user(owner.pub));

  window.commands = {
    certify: (who, policy, options) => window.SEA.certify(who, policy, pair, null, options),
    put: (owner, path, value, cert) =>
      new Promise((resolve) => {
        at(owner, path).put(value, ({ err, ok, code }) => resolve({ err, ok, code }), { opt: { cert } });
      }),
    read: (owner, path) => new Promise((resolve) => at(owner, path).on((value) => resolve(value))),
    follow: (owner, path) => void at(owner, path).on(() => {}),
    handle: (method, ...rest) => gun.certificates()[method](...rest),
    memory: (soul, key) => gun._.graph[soul]?.[key],
    disk: (soul, key) => JSON.parse(localStorage.getItem('gun/'))?.[soul]?.[key],
    rejected: () => rejected,
    connect: (url) => void gun.opt({ peers: [url] }),
    connected: () => gun._.opt.mesh.near,
  };
}

describe('the plugin in a browser', () => {
  const chromium = useChromium();
  let pages, relay, alice, bob, carol;

  beforeEach(async () => {
    const folder = temporaryFolder();
    for (const [name, scripts] of Object.entries(PAGES)) {
      const tags = scripts.map((script) => `<script src="/gun/${script}.js"></script>`);
      writeFileSync(join(folder, `${name}.html`), `<!doctype html>${tags.join('')}`);
    }
    [pages, relay] = [await readyRelay({ data: false, static: folder }), await startRelay()];
    [alice, bob, carol] = await pairs(3);
  });

  const address = (name) => new URL(`/${name}.html`, pages.url).href;
  const onRelay = (owner, path) => {
    const [soul, key] = place(owner, path);
    return storedValue(relay, { soul, key });
  };

  async function openTab(pair, name = 'plugin') {
    const page = await chromium.newPage();
    const call = (command, ...rest) =>
      page.evaluate(([name, rest]) => window.commands[name](...rest), [command, rest]);
    async function load({ online = true } = {}) {
      await page.goto(address(name));
      await page.evaluate(startInPage, { peers: online ? [relay.url] : [], pair });
      if (online) await until(() => call('connected'));
    }
    await load();
    return { page, call, reload: load };
  }

  /** A browser's first acknowledgement can be its own localStorage's, so this waits for the relay as well. */
  async function write(tab, path, value, cert) {
    expectOk(await tab.call('put', alice, path, value, cert));
    await until(async () => (await onRelay(alice, path)) === value);
  }

  async function expectAbsent(tab, path) {
    expect(await tab.call('memory', ...place(alice, path))).to.equal(undefined);
    expect(await tab.call('disk', ...place(alice, path))).to.equal(undefined);
    expect(await onRelay(alice, path)).to.equal(undefined);
  }

  async function revocationOf(tab, cert) {
    const { id } = await tab.page.evaluate((text) => GunCertify.inspect(text), cert);
    return place(alice, `certificates/revoked/${id}`);
  }

  describe('writes', () => {
    it('carries a published grant from one browser to another, and the write back', async () => {
      const [owner, writer] = await Promise.all([openTab(alice), openTab(bob)]);
      const cert = await owner.call('certify', bob.pub, 'inbox');
      expect(await owner.call('handle', 'publish', cert)).to.eql({ relayed: true });
      expect(await writer.call('handle', 'find', alice.pub)).to.eql([cert]);
      await write(writer, 'inbox/first', 'Grüße 👋', cert);
      expect(await owner.call('read', alice, 'inbox/first')).to.equal('Grüße 👋');
    });

    const REFUSALS = {
      'no-certificate': () => undefined,
      'outside-policy': () => SEA.certify(bob.pub, 'elsewhere', alice),
      'not-certificant': () => SEA.certify(carol.pub, 'notes', alice),
      'wrong-authority': () => SEA.certify(bob.pub, 'notes', carol),
      expired: () => SEA.certify(bob.pub, 'notes', alice, null, { expiry: Date.now() - 1 }),
      blocked: () => SEA.certify('*', 'notes', alice, null, { block: bob.pub }),
    };
    for (const [code, issue] of Object.entries(REFUSALS)) {
      it(`refuses with ${code}, stores nothing, and takes the next write`, async () => {
        const writer = await openTab(bob);
        const ack = await writer.call('put', alice, 'notes/first', 'no', await issue());
        expectCode(ack, code);
        const [event] = await writer.call('rejected');
        expect(event).to.include({ code, message: ack.err, source: 'local', location: 'notes/first' });

        await write(writer, 'notes/second', 'yes', await SEA.certify(bob.pub, 'notes', alice));
        await until(() => writer.call('disk', ...place(alice, 'notes/second')));
        await expectAbsent(writer, 'notes/first');
      });
    }

    it('says so when localStorage is full, and still reaches the relay', async () => {
      const writer = await openTab(bob);
      const cert = await SEA.certify(bob.pub, 'notes', alice);
      await writer.reload({ online: false });
      await writer.page.evaluate(() => {
        for (let size = 2 ** 23; size >= 1; size /= 2) {
          try {
            localStorage.setItem(`filler ${size}`, 'x'.repeat(size));
          } catch {
            // A smaller piece may fit.
          }
        }
      });
      expectCode(await writer.call('put', alice, 'notes/first', 'hi', cert), 'unavailable');
      await writer.call('connect', relay.url);
      await until(async () => (await onRelay(alice, 'notes/first')) === 'hi');
    });

    it('ends a revoked certificate, and keeps what was written before', async () => {
      const [owner, writer] = await Promise.all([openTab(alice), openTab(bob)]);
      const cert = await owner.call('certify', bob.pub, 'inbox');
      await write(writer, 'inbox/before', 'kept', cert);
      await owner.call('handle', 'revoke', cert);
      const record = await revocationOf(writer, cert);
      await until(() => writer.call('memory', ...record));

      expectCode(await writer.call('put', alice, 'inbox/after', 'no', cert), 'revoked');
      await expectAbsent(writer, 'inbox/after');
      const latecomer = await openTab(carol);
      expect(await latecomer.call('read', alice, 'inbox/before')).to.equal('kept');
    });

    it('has its data and a revocation from localStorage after a reload with no relay', async () => {
      const [owner, writer] = await Promise.all([openTab(alice), openTab(bob)]);
      const cert = await owner.call('certify', bob.pub, 'inbox');
      await write(writer, 'inbox/before', 'kept', cert);
      await owner.call('handle', 'revoke', cert);
      const record = await revocationOf(writer, cert);
      await until(() => writer.call('disk', ...record));

      await writer.reload({ online: false });
      expectCode(await writer.call('put', alice, 'inbox/after', 'no', cert), 'revoked');
      expect(await writer.call('read', alice, 'inbox/before')).to.equal('kept');
      await expectAbsent(writer, 'inbox/after');
    });
  });

  describe('reads', () => {
    it('gets protected data only after presenting a certificate', async () => {
      const [owner, reader] = await Promise.all([openTab(alice), openTab(bob)]);
      await owner.call('handle', 'protect', 'files');
      const accepted = new Promise((resolve) => {
        relay.certificates.on('accept', ({ location }) => location === 'files/plan' && resolve());
      });
      expectOk(await owner.call('put', alice, 'files/plan', 'secret'));
      await accepted;

      await reader.call('follow', alice, 'files/plan');
      const refusal = await until(async () => (await reader.call('rejected'))[0]);
      expect(refusal).to.include({ action: 'read', source: 'relay' });
      expect(refusal.message).to.contain('This data is protected');
      await expectAbsent(reader, 'files/plan');

      const cert = await owner.call('certify', bob.pub, { read: 'files' });
      expect(await reader.call('handle', 'present', cert, alice.pub)).to.eql({ relayed: true });
      expect(await reader.call('read', alice, 'files/plan')).to.equal('secret');
      expect(await onRelay(alice, 'files/plan')).to.equal(undefined);
    });
  });

  describe('across runtimes', () => {
    const KINDS = {
      'a plugin browser': (pair) => openTab(pair),
      'a stock browser': (pair) => openTab(pair, 'stock'),
      'plugin Node': (pair) => onNode(pair, true),
      'stock Node': (pair) => onNode(pair, false),
    };

    /** A process that takes the same commands as a tab. */
    async function onNode(pair, plugin) {
      const { call } = await peerProcess(relay, pair, { plugin });
      const commands = {
        certify: (who, policy, options) => call('certify', who, policy, pair, options),
        put: (owner, path, ...rest) => call('put', owner.pub, path.split('/'), ...rest),
        read: (owner, path) => call('read', owner.pub, path.split('/')),
      };
      return { call: (command, ...rest) => commands[command](...rest) };
    }

    for (const [issuer, certificant] of [
      ['a plugin browser', 'plugin Node'],
      ['plugin Node', 'a plugin browser'],
      ['a plugin browser', 'stock Node'],
      ['stock Node', 'a plugin browser'],
      ['a plugin browser', 'a stock browser'],
      ['a stock browser', 'a plugin browser'],
      ['a stock browser', 'plugin Node'],
      ['plugin Node', 'a stock browser'],
    ]) {
      it(`${issuer} certifies, ${certificant} writes, and the issuer reads it`, async () => {
        const [owner, writer] = await Promise.all([KINDS[issuer](alice), KINDS[certificant](bob)]);
        // Stock SEA in a browser signs these keys out of sorted order.
        const cert = await owner.call(
          'certify',
          bob.pub,
          { '+': '*', ...INBOX },
          { expiry: Date.now() + 3_600_000 },
        );
        expectOk(await owner.call('put', alice, 'inbox/welcome', 'hi'));
        expect(await writer.call('read', alice, 'inbox/welcome')).to.equal('hi');

        await write(writer, `inbox/${bob.pub}`, 'hello', cert);
        expect(await owner.call('read', alice, `inbox/${bob.pub}`)).to.equal('hello');
      });
    }

    it('lets a stock browser write under a wildcard certificate', async () => {
      const [owner, writer] = await Promise.all([openTab(alice), openTab(bob, 'stock')]);
      await write(writer, 'inbox/first', 'hello', await owner.call('certify', '*', INBOX));
      expect(await owner.call('read', alice, 'inbox/first')).to.equal('hello');
    });

    it('keeps out the write of a stock browser that knows nothing of a revocation', async () => {
      const [owner, writer] = await Promise.all([openTab(alice), openTab(bob, 'stock')]);
      const cert = await owner.call('certify', bob.pub, INBOX);
      await write(writer, 'inbox/before', 'kept', cert);
      await owner.call('handle', 'revoke', cert);

      const refused = new Promise((resolve) => {
        relay.certificates.on('reject', (event) => event.location === 'inbox/after' && resolve(event));
      });
      await writer.call('put', alice, 'inbox/after', 'no', cert);
      expect(await refused).to.include({ code: 'revoked', writer: bob.pub });
      await expectAbsent(owner, 'inbox/after');
    });

    it('extends a certificate from Node in a browser, for a writer on Node', async () => {
      const parent = await SEA.certify(bob.pub, 'inbox', alice);
      const [delegate, writer] = await Promise.all([openTab(bob), startPeer(relay, carol)]);
      const cert = await delegate.call('certify', carol.pub, 'inbox/drafts', { parent });
      expectOk(await writer.put(alice, 'inbox/drafts/first', 'hello', cert));
      expectCode(await writer.put(alice, 'inbox/first', 'no', cert), 'outside-policy');
      expect(await delegate.call('read', alice, 'inbox/drafts/first')).to.equal('hello');
    });
  });

  describe('the script tag', () => {
    async function load(name, prepare) {
      const page = await chromium.newPage();
      const errors = [];
      page.on('pageerror', ({ message }) => errors.push(message));
      if (prepare) await page.addInitScript(prepare);
      await page.goto(address(name));
      return { page, errors, installed: await page.evaluate(() => Boolean(window.Gun?.chain.certificates)) };
    }

    it('installs itself after gun.js and sea.js', async () => {
      const { page, errors, installed } = await load('plugin');
      expect({ errors, installed }).to.eql({ errors: [], installed: true });
      expect(await page.evaluate(() => window.SEA.certify === GunCertify.certify)).to.equal(true);
    });

    // A page on loopback is always a secure context, so this takes away what an insecure one lacks.
    const withoutWebCrypto = () => void delete Crypto.prototype.subtle;

    for (const [missing, name, prepare, message] of [
      ['GUN', 'no-gun', undefined, 'GUN is missing. Load gun.js and sea.js before gun-certify.'],
      ['SEA', 'no-sea', undefined, 'SEA is missing. Load gun/sea.js after gun.js and before gun-certify.'],
      [
        'WebCrypto',
        'plugin',
        withoutWebCrypto,
        'This page has no WebCrypto. Serve it over HTTPS or from localhost.',
      ],
    ]) {
      it(`says what to do when ${missing} is missing`, async () => {
        const { errors, installed } = await load(name, prepare);
        expect({ errors, installed }).to.eql({ errors: [`${message} [unavailable]`], installed: false });
      });
    }
  });
});
