import { expect } from 'chai';
import { held, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { AXE } from '../support/relays/kind.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';

const [alice, bob, second, third, mallory] = await pairs(5);
const cert = await SEA.certify(bob, 'inbox', alice);
const expired = await SEA.certify(bob, 'inbox', alice, null, { expiry: 9000 });
const old = fieldAt(alice, 'inbox/old', 'x', bob, expired, { state: 5000 });

const trustedAt = ({ certificates }) => certificates.stats().trustedConnections;

describe('trust', () => {
  it('lets a proven relay supply history', async () => {
    const relay = await startRelay({ certify: { trust: [second.pub] } });
    const client = await connect(relay);
    expect((await prove(client, { role: 'relay', pair: second, url: relay.url })).welcome.trusted).to.equal(
      true,
    );
    expectOk(await client.put(old));
    expect(await stored(relay, old)).to.equal(old.value);
  });

  const attempts = {
    'a key that is not listed': (url) => ({ role: 'relay', pair: mallory, url }),
    'a listed key that it does not hold': (url) => ({
      role: 'relay',
      pair: { pub: second.pub, priv: mallory.priv },
      url,
    }),
    'a proof made for another relay': () => ({ role: 'relay', pair: second, url: 'http://127.0.0.1:1/gun' }),
    "a listed key's proof as a reader": (url) => ({
      pair: second,
      url,
      change: (proof) => ({ ...proof, relay: proof.reader }),
    }),
  };
  for (const [name, attempt] of Object.entries(attempts)) {
    it(`is not given to a client with ${name}`, async () => {
      const relay = await startRelay({ certify: { trust: [second.pub] } });
      const client = await connect(relay);
      await prove(client, attempt(relay.url));
      client.send({ dam: 'certify', op: 'welcome', trusted: true });
      expectCode(await client.put(old), 'expired');
      expect(await stored(relay, old)).to.equal(undefined);
    });
  }

  it('tells a relay that its identity is not trusted', async () => {
    const relay = await startRelay({ peers: [(await startRelay()).url], certify: { identity: second } });
    expect((await until(() => relay.rejected[0])).message).to.include('Add its key to "trust"');
  });
});

describe('a relay that finds its peer again', () => {
  for (const axe of AXE) {
    it(`gives its subscribers what they missed, and what follows, with AXE ${axe ? 'on' : 'off'}`, async () => {
      const far = await startRelay();
      const way = await startProxy(far);
      const [owner, writer] = [await startPeer(far, alice), await startPeer(far, bob)];
      expectOk(await owner.put(alice, 'news', 'first'));
      expectOk(await writer.put(alice, 'inbox/text', 'by Bob', cert));
      await owner.handle.block(bob);
      const reader = await startPeer(await startRelay({ peers: [way.url], axe }));
      const [news, text] = [reader.follow(alice, 'news'), reader.follow(alice, 'inbox/text')];
      await until(() => news.includes('first'));

      way.cut();
      expectOk(await owner.put(alice, 'news', 'missed'));
      await owner.handle.unblock(bob);
      way.heal();
      await until(() => news.includes('missed') && text.includes('by Bob'));
      expectOk(await owner.put(alice, 'news', 'later'));
      await until(() => news.includes('later'));
    });
  }
});

describe('three federated relays', () => {
  it('in a line refuse at one end what was revoked at the other', async () => {
    const slow = await startProxy(undefined, { delay: 40 });
    const a = (slow.target = await startRelay({ certify: { trust: [second.pub], urls: [slow.url] } }));
    await (await startPeer(a, alice)).handle.revoke(cert);
    const b = await startRelay({ peers: [slow.url], certify: { identity: second, trust: [third.pub] } });
    const c = await startRelay({ peers: [b.url], certify: { identity: third } });
    await until(() => [a, b, c].map(trustedAt).join() === '1,2,1');
    await expectRefused(c, fieldAt(alice, 'inbox/a', 'x', bob, cert, { state: 5000 }), 'revoked');
  });

  it('in a ring do not wait for each other', async () => {
    const patient = { lookupTimeout: 600_000 };
    const a = await startRelay({ certify: { ...patient, trust: [second.pub, third.pub] } });
    const b = await startRelay({
      peers: [a.url],
      certify: { ...patient, identity: second, trust: [third.pub] },
    });
    const c = await startRelay({ peers: [a.url, b.url], certify: { ...patient, identity: third } });
    await until(() => [a, b, c].every((relay) => trustedAt(relay) === 2));
    const field = fieldAt(alice, 'inbox/a', 'x', bob, cert);
    // Another client has used this id at the other relays.
    for (const relay of [a, b])
      await (await connect(relay)).ask({ '#': 'same', get: { '#': 'x' }, watch: true });
    expectOk(await (await connect(c)).ask({ '#': 'same', put: graphOf([field]) }));
    await until(() => [a, b].every((relay) => held(relay, alice, 'inbox/a')));
  });
});
