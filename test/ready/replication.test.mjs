// Ready relays that trust each other copy each other's stores.
import { cpSync } from 'node:fs';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { startCliRelay } from '../support/cli.mjs';
import { held, pairs, SEA, startGunRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectRefused } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';
import { expectSameExports, fieldsOf, fill, metric, plain, times } from './helpers.mjs';

const [alice, bob, carol, second, third] = await pairs(5);
const cert = await SEA.certify('*', 'inbox', alice);
const own = (path, value) => fieldAt(alice, path, value, alice);
const some = (name, count = 1500) => [
  ...times(count - 50, (n) => plain(`${name}/${n % 7}`, `k${n}`, n)),
  ...times(50, (n) => fieldAt(alice, `inbox/${name}/k${n}`, n, bob, cert)),
];

/** A relay that others reach through a proxy, which keeps its URL across restarts. */
async function hub(proxy, data) {
  const certify = { trust: [second.pub, third.pub], urls: [proxy.url] };
  return (proxy.target = await readyRelay({ data, certify }));
}
const spoke = (peers, data, certify) =>
  readyRelay({ data, peers: peers.map(({ url }) => url), certify: { identity: second, ...certify } });

async function copyOf(relay) {
  await relay.stop();
  const folder = temporaryFolder();
  cpSync(relay.data, folder, { recursive: true });
  return folder;
}

describe('two ready relays', function () {
  this.timeout(60_000);
  let proxy, a;
  beforeEach(async () => (a = await hub((proxy = await startProxy()))));

  it('give an empty one everything, hidden and protected fields included', async () => {
    const hidden = fieldAt(alice, 'inbox/spam', 'x', carol, cert);
    await fill(a, [...some('a'), hidden, own('files/a', 'secret')]);
    await fill(a, [
      own(`certificates/blocked/${carol.pub}`, true),
      own('certificates/protected/files', true),
    ]);
    const b = await spoke([proxy]);
    await expectSameExports([a, b], 1504);
    for (const field of [hidden, own('files/a', 0)]) expect(await stored(b, field)).to.equal(undefined);
    await expectRefused(b, fieldAt(alice, 'inbox/more', 'x', carol, cert), 'blocked');
    expect(await metric(b, 'replication_lag')).to.equal(0);
  });

  it('catch up in both directions after one was away, from where they were', async () => {
    let b = await spoke([proxy]);
    await fill(a, some('before'));
    await expectSameExports([a, b], 1500);
    proxy.cut();
    await fill(a, [...some('a'), plain('both', 'k', 'a', 5), plain('before/0', 'k0', 'replaced', 2)]);
    await fill(b, [...some('b'), plain('both', 'k', 'b', 5)]);
    await Promise.all([a.stop(), b.stop()]);
    a = await hub(proxy, a.data);
    proxy.heal();
    b = await spoke([proxy], b.data);
    await expectSameExports([a, b], 4501);
    expect(a.graph().both.k).to.equal('b');
  });

  it('agree again after one is restored from a copy of its folder', async () => {
    const b = await spoke([proxy]);
    await fill(a, some('early', 100));
    await expectSameExports([a, b], 100);
    const backup = await copyOf(a);
    a = await hub(proxy, a.data);
    await fill(a, some('lost', 200));
    await expectSameExports([a, b], 300);
    proxy.cut();
    await a.stop();
    a = await hub(proxy, backup);
    // These take the sequence numbers that the lost writes had.
    await fill(a, some('late', 100));
    proxy.heal();
    await expectSameExports([a, b], 400);
  });

  it('finish when both are backed up at once', async () => {
    const b = await spoke([proxy]);
    await until(() => a.certificates.stats().trustedConnections);
    proxy.stall();
    const large = (name) => times(60, (n) => plain(name, `k${n}`, 'x'.repeat(200_000)));
    await Promise.all([fill(a, large('a'), 1), fill(b, large('b'), 1)]);
    proxy.flow();
    await expectSameExports([a, b], 120);
  });

  it('hold up nothing behind a write that one will not take', async () => {
    const escaped = (key, length) => plain('escaped', key, '\x01'.repeat(length));
    const refused = [
      plain('n', 'rule', 'spam'),
      plain('n', 'long', 'x'.repeat(3_000_000)),
      escaped('a', 900_000),
    ];
    // Each of these fits the other relay's frames, and a page of them does not.
    const taken = [...times(300, (n) => escaped(`k${n}`, 900)), plain('n', 'last')];
    await fill(a, [...refused, ...taken], 50);
    const limits = { value: 1000, certificate: 1000 };
    const b = await spoke([proxy], undefined, { limits, publicRule: ({ value }) => value !== 'spam' });
    await until(() => fieldsOf(b.graph()).length === taken.length);
    expect(fieldsOf(b.graph())).to.have.deep.members(taken);
    expect(b.log('peer-lost')).to.deep.equal([]);
  });

  it('show how far one is behind', async () => {
    await fill(a, some('a', 2500));
    let release;
    const released = new Promise((resolve) => (release = resolve));
    const publicRule = ({ value }) => value !== 1500 || released;
    const b = await spoke([proxy], undefined, { publicRule, ruleTimeout: 60_000 });
    await until(async () => (await metric(b, 'replication_lag')) === 1500);
    release(true);
    await until(async () => (await metric(b, 'replication_lag')) === 0);
  });

  it('give their changes to no other peer, and take no page from one', async () => {
    await fill(a, [plain('n', 'k', 'UNASKED')]);
    const client = await connect(a);
    await prove(client, { role: 'relay', pair: carol, url: proxy.url });
    const put = { n: { _: { '#': 'n', '>': { k: 2 } }, k: 'replaced' } };
    for (const op of ['offer', 'pull', 'page']) client.send({ dam: 'certify', op, put });
    await client.put(plain('n', 'last'));
    expect([client.saw('UNASKED'), client.saw('pull'), a.graph().n.k]).to.deep.equal([
      false,
      false,
      'UNASKED',
    ]);
  });

  it('log when a peer is unreachable, found and lost', async () => {
    proxy.cut();
    const b = await spoke([proxy]);
    await until(() => proxy.refused > 1);
    proxy.heal();
    await until(() => a.log('peer-found').length);
    proxy.cut();
    await until(() => a.log('peer-lost').length && b.log('peer-unreachable').length === 2);
    const peers = (relay) => ['peer-found', 'peer-lost'].flatMap(relay.log).map(({ peer }) => peer);
    expect(peers(a)).to.deep.equal([second.pub, second.pub]);
    expect(peers(b)).to.deep.equal([proxy.url, proxy.url]);
    expect(b.log('peer-unreachable')[0]).to.include({ peer: proxy.url }).and.have.property('message');
  });

  it('meet when --peer has no path', async () => {
    const b = await startCliRelay(['--memory', '--peer', new URL(a.url).origin]);
    expect((await b.logged('peer-found')).peer).to.equal(a.url);
  });
});

describe('three ready relays', function () {
  this.timeout(60_000);
  for (const shape of ['line', 'ring']) {
    it(`in a ${shape} end with the same export, and tell their subscribers once`, async () => {
      const a = await readyRelay({ certify: { trust: [second.pub, third.pub] } });
      const b = await spoke([a], undefined, { trust: [third.pub] });
      const c = await spoke(shape === 'ring' ? [a, b] : [b], undefined, { identity: third });
      await Promise.all(Object.entries({ a, b, c }).map(([name, relay]) => fill(relay, some(name, 500))));
      await expectSameExports([a, b, c], 1500);
      const watcher = await connect(c);
      await watcher.ask({ get: { '#': 'news' } });
      await fill(a, [plain('news', 'first')]);
      await until(() => watcher.saw('first'));
      await fill(a, [plain('news', 'last')]);
      await until(() => watcher.saw('last'));
      expect(watcher.heard.filter(({ put }) => put?.news?.first)).to.have.length(1);
    });
  }
});

describe('a ready relay and one that copies no store', () => {
  it('exchange writes and history, if that is the plugin in GUN, whichever dials', async () => {
    for (const [listen, dial] of [
      [readyRelay, startGunRelay],
      [startGunRelay, readyRelay],
    ]) {
      const a = await listen({ certify: { trust: [second.pub] } });
      const b = await dial({ peers: [a.url], certify: { identity: second } });
      await until(() => a.certificates.stats().trustedConnections);
      await Promise.all([fill(a, [own('a', 1)]), fill(b, [own('b', 1)])]);
      await until(() => held(a, alice, 'b') && held(b, alice, 'a'));
    }
  });

  const withStock = {
    'dials a stock relay': async () => {
      const stock = await relayProcess({ plugin: false });
      return [stock, await readyRelay({ peers: [stock.url] })];
    },
    'is dialled by a stock relay': async () => {
      const ready = await readyRelay();
      return [await relayProcess({ plugin: false, super: false, peers: [ready.url] }), ready];
    },
  };
  for (const [name, start] of Object.entries(withStock)) {
    it(`pass on reads and updates both ways when it ${name}`, async () => {
      const [stock, ready] = await start();
      await until(() => ready.certificates.stats().connections);
      for (const [path, from, to] of [
        ['down', stock, ready],
        ['up', ready, stock],
      ]) {
        const write = (key) => fill(from, [own(`${path}/${key}`, `${key} value`)]);
        await write('old');
        const reader = await connect(to);
        reader.send({ get: { '#': `~${alice.pub}/${path}` } });
        await until(() => reader.saw('old value'), `history, ${path}`);
        await write('new');
        await until(() => reader.saw('new value'), `an update, ${path}`);
      }
    });
  }
});
