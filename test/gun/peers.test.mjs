// Naming, dropping and waiting for peers.
import { expect } from 'chai';
import { inMemory, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const [alice, bob, identity] = await pairs(3);
const socketsAt = ({ gun }) => gun._.opt.ws.web.clients.size;

async function linked() {
  const relay = await startRelay();
  const proxy = await startProxy(relay);
  const peer = await startPeer(proxy, alice);
  const { opt } = peer.gun._;
  const cut = async () => {
    proxy.cut();
    await until(() => !peer.handle.stats().connections && !socketsAt(relay));
  };
  return { relay, proxy, peer, opt, cut, gunPeer: opt.peers[proxy.url] };
}

describe('naming a URL again', () => {
  const ways = {
    'in a list': ({ gun }, url) => gun.opt({ peers: [url] }),
    'as a text': ({ gun }, url) => gun.opt(url),
    'with hi': ({ gun }, url) => gun._.opt.mesh.hi(url),
  };
  for (const [way, name] of Object.entries(ways)) {
    it(`${way} keeps one socket and every unsent write`, async () => {
      const { relay, proxy, peer, cut } = await linked();
      name(peer, proxy.url);
      await cut();
      peer.at(alice, 'before').put(1);
      peer.gun.get('public').put({ before: 1 });
      for (let n = 0; n < 3; n++) {
        const { refused } = proxy;
        name(peer, proxy.url);
        await until(() => proxy.refused > refused);
      }
      peer.at(alice, 'after').put(2);
      proxy.heal();
      for (let n = 0; n < 3; n++) name(peer, proxy.url);
      await until(() => ['before', 'after'].every((key) => inMemory(relay, alice, key)));
      await until(() => relay.gun._.graph.public?.before);
      expectOk(await peer.put(alice, 'last', 3));
      expect([socketsAt(relay), peer.handle.stats().trustedConnections]).to.deep.equal([1, 1]);
    });
  }

  it('brings back a peer in the tick that dropped it', async () => {
    const { relay, proxy, peer, opt, gunPeer } = await linked();
    const old = gunPeer.wire;
    opt.mesh.bye(gunPeer);
    peer.gun.opt({ peers: [proxy.url] });
    await until(() => old.readyState === old.CLOSED);
    expectOk(await peer.put(alice, 'a', 1));
    expect([socketsAt(relay), peer.handle.stats().trustedConnections]).to.deep.equal([1, 1]);
  });
});

describe('a peer that was dropped', () => {
  const drops = {
    bye: ({ opt, gunPeer }) => opt.mesh.bye(gunPeer),
    'bye with its URL': ({ opt, proxy }) => opt.mesh.bye(proxy.url),
    'deleting it': ({ opt, proxy }) => delete opt.peers[proxy.url],
    'emptying the list': ({ opt }) => (opt.peers = {}),
  };
  for (const [way, drop] of Object.entries(drops)) {
    it(`by ${way} while it was down stays dropped`, async () => {
      const scene = await linked();
      const { relay, proxy, peer, cut } = scene;
      // It goes down at the same moment and is dialled on the same schedule, so its return ends the wait.
      const witness = await startPeer(proxy, bob);
      await cut();
      drop(scene);
      peer.at(alice, 'later').put(1);
      const { refused } = proxy;
      await until(() => proxy.refused > refused + 1);
      proxy.heal();
      expectOk(await witness.put(bob, 'a', 1));
      expect(socketsAt(relay)).to.equal(1);
      expect(inMemory(relay, alice, 'later')).to.equal(undefined);

      peer.gun.opt({ peers: [proxy.url] });
      await until(() => inMemory(relay, alice, 'later'));
    });
  }
});

describe('two relays that are both backed up', () => {
  it('go on reading from each other', async function () {
    this.timeout(90_000);
    const proxy = await startProxy();
    const first = (proxy.target = await startRelay({
      certify: { trust: [identity.pub], urls: [proxy.url] },
    }));
    const second = await startRelay({ peers: [proxy.url], certify: { identity } });
    await until(() => first.certificates.stats().trustedConnections);
    const sides = [
      [first, alice, second],
      [second, bob, first],
    ];
    const upload = async (relay, pair, names) => {
      const client = await connect(relay);
      for (const name of names) expectOk(await client.put(fieldAt(pair, name, 'x'.repeat(1e6), pair)));
    };
    await Promise.all(sides.map(([relay, pair]) => upload(relay, pair, ['first'])));
    proxy.stall();
    const names = Array.from({ length: 22 }, (_, n) => `photo${n}/data`);
    await Promise.all(sides.map(([relay, pair]) => upload(relay, pair, names)));
    proxy.flow();
    for (const [, pair, other] of sides)
      await until(() => inMemory(other, pair, names.at(-1)), 'the last', 60_000);
  });
});
