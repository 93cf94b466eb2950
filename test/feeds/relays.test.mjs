// A feed gives the same items through every kind of relay.
import { expect } from 'chai';
import { NO_STORAGE, pairs, startGunRelay, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { buildRelease } from '../support/relays/release.mjs';
import { until } from '../support/wait.mjs';
import { stored } from '../support/wire.mjs';
import { listen } from './listen.mjs';
import { alice, blocking, bob, carol, cert, keyOf, pointer, post, signed, store } from './posts.mjs';
import { startTap } from './tap.mjs';

const [identity] = await pairs(1);

/** Resolves with the relay that is written to, and the one that is read from. */
async function linked(startNear, startFar) {
  const proxy = await startProxy();
  const far = (proxy.target = await startFar({ certify: { trust: [identity.pub], urls: [proxy.url] } }));
  const near = await startNear({ peers: [proxy.url], certify: { identity } });
  await until(() => far.certificates.stats().trustedConnections);
  return [far, near];
}

async function withoutFeeds() {
  const relay = await startGunRelay();
  return [relay, await startTap(relay, (message) => delete message.feeds)];
}

function release(test) {
  const plugin = buildRelease('0.2');
  return plugin ? relayProcess({ plugin, ready: false }) : test.skip();
}

const KINDS = {
  'the plugin in GUN': () => startGunRelay(),
  'the ready relay': () => readyRelay(),
  'a stock relay': () => relayProcess({ plugin: false }),
  'a relay of version 0.2': release,
  'a relay whose terms name no feeds': withoutFeeds,
  'an edge in GUN with no storage': () =>
    linked((options) => startGunRelay({ ...options, ...NO_STORAGE }), readyRelay),
  'a ready edge with no storage': () =>
    linked((options) => readyRelay({ ...options, data: false }), readyRelay),
  'a ready relay in front of GUN': () => linked(readyRelay, startGunRelay),
  'two ready relays that copy each other': () => linked(readyRelay, readyRelay),
};

describe('a feed', () => {
  for (const [kind, start] of Object.entries(KINDS)) {
    it(`gives the same items, authors and changes through ${kind}`, async function () {
      const [far, near = far] = [await start(this)].flat();
      const last = signed(`posts/${keyOf(6)}`, 6, bob);
      const gone = signed(`posts/${keyOf(5)}`, null);
      const posts = [post(1), post(2, bob), post(3, carol), post(4, bob), gone, last];
      await store(far, signed('posts', pointer('posts')), posts);
      await until(() => stored(near, last));

      const { feed, shows } = listen(await startPeer(near), alice, 'posts', { last: 3 });
      await shows([3, 4, 6]);
      expect(feed.get().hasMore).to.equal(true);
      feed.more(10);
      await shows([1, 2, 3, 4, 6]);
      const writers = feed.get().items.map(({ writer }) => writer);
      expect(writers).to.deep.equal([alice, bob, carol, bob, bob].map(({ pub }) => pub));
      expect(feed.get().hasMore).to.equal(false);

      await store(far, post(7, carol), signed(`posts/${keyOf(1)}/text`, 'edited'));
      await shows(['edited', 2, 3, 4, 6, 7]);
      await store(far, blocking(bob));
      await shows(['edited', 3, 7]);
      await store(far, blocking(bob, false));
      await shows(['edited', 2, 3, 4, 6, 7]);
    });
  }

  it("gives this device's own puts with no relay at all", async () => {
    const writer = await startPeer(undefined, bob);
    const { feed, shows } = listen(writer, alice, 'posts');
    await shows([], 'cached');
    writer.at(alice, 'posts/a').put({ text: 'alone' }, null, { cert });
    await shows(['alone'], 'cached');
    expect(feed.get().items[0].writer).to.equal(bob.pub);
  });
});
