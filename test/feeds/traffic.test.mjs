// What a feed and its relay send each other.
import { expect } from 'chai';
import { SEA, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { onWire } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { listen } from './listen.mjs';
import { alice, bob, carol, cert, keyOf, pointer, post, range, relayWith, signed, store } from './posts.mjs';
import { startTap } from './tap.mjs';

describe("a feed's traffic", () => {
  it('is one request for a page, with only the window, and a certificate once', async () => {
    const relay = await relayWith(range(0, 40).map((number) => post(number, bob)));
    const tap = await startTap(relay);
    const reader = await startPeer(tap);
    const { feed, shows } = listen(reader, alice, 'posts', { last: 10 });
    await shows(range(30, 40));
    expect(tap.pagesAsked()).to.have.length(1);
    expect(tap.keysHeard()).to.have.members(range(29, 40).map(keyOf));
    expect(JSON.stringify(tap.sent)).not.to.include(`posts/${keyOf(39)}`);

    feed.more(10);
    await shows(range(20, 40));
    expect([tap.pagesAsked().length, tap.keysHeard().length]).to.deep.equal([2, 21]);
    await store(relay, post(40, carol));
    await shows(range(21, 41));
    await listen(reader, alice, 'posts', { first: 1 }).shows([0]);
    expect(tap.timesHeard(onWire(cert).s)).to.equal(1);
  });

  it('ends with the feed', async () => {
    const relay = await relayWith(post(1));
    const tap = await startTap(relay);
    const reader = await startPeer(tap);
    const ended = listen(reader, alice, 'posts');
    const going = listen(reader, alice, 'posts', { from: keyOf(3) });
    await Promise.all([ended.shows([1]), going.shows([])]);
    ended.end();
    await until(() => tap.sent.some(({ op }) => op === 'unfeed'));
    await store(relay, post(2), signed(`posts/${keyOf(1)}/text`, 'edited'));
    await store(relay, post(3));
    await going.shows([3]);
    expect(tap.timesHeard('edited') + tap.timesHeard(keyOf(2))).to.equal(0);
    expect(ended.feed.get().items).to.deep.equal([]);
  });

  it('names no item that its reader has no right to', async () => {
    const relay = await relayWith(range(1, 7).map((number) => post(number)));
    const owner = await startPeer(relay, alice);
    const secrets = [1, 3, 6, 8].map(keyOf);
    for (const key of secrets) await owner.handle.protect(`posts/${key}`);
    const tap = await startTap(relay);
    const { feed, shows } = listen(await startPeer(tap), alice, 'posts', { last: 2 });
    await shows([4, 5]);
    feed.more(10);
    await store(relay, post(8), post(7));
    await shows([2, 4, 5, 7]);
    const frames = JSON.stringify(tap.heard.filter(({ op }) => op === 'items'));
    for (const key of secrets) expect(frames).not.to.include(key);
  });

  it("gives a reader with a right to some of a protected list's items only those", async () => {
    const proxy = await startProxy();
    const tap = await startTap(proxy);
    const relay = (proxy.target = await startRelay({ certify: { urls: [tap.url, proxy.url] } }));
    const owner = await startPeer(proxy, alice);
    await owner.handle.protect('posts');
    await store(relay, signed('posts', pointer('posts')), post(1), post(2), post(3));
    const reader = await startPeer(tap, bob);
    await reader.handle.present(await SEA.certify(bob.pub, { read: `posts/${keyOf(2)}` }, alice), alice);
    const { shows } = listen(reader, alice, 'posts');
    await shows([2]);
    await store(relay, post(4), signed(`posts/${keyOf(2)}/text`, 'edited'));
    await shows(['edited']);
    for (const number of [1, 3, 4]) expect(tap.timesHeard(keyOf(number))).to.equal(0);
  });

  const FORGERIES = {
    'a changed value': ([, , field]) => (field[2] = field[2].replace('":":2', '":":9')),
    'a changed date': ([, , field]) => field[1]--,
    'an unsigned value': ([, , field]) => field.splice(2, 3, 'unsigned'),
    'a changed key': ([entry]) => (entry[0] = keyOf(9)),
    "another item's node": (item, [other]) => item.splice(1, 2, ...other.slice(1)),
    'no certificate': ([, , field]) => field.splice(3),
    'a damaged form': (item) => (item[0] = 'junk'),
  };
  for (const [name, forge] of Object.entries(FORGERIES)) {
    it(`is not believed for an item with ${name}`, async () => {
      const relay = await relayWith(post(1, bob), post(2, bob), post(3, bob));
      const tap = await startTap(relay, ({ items = [] }) => {
        const item = items.find(([[key]]) => key === keyOf(2));
        if (item) forge(item, items);
      });
      const { shows, snapshots } = listen(await startPeer(tap), alice, 'posts');
      await shows([1, 3]);
      const keys = snapshots.flatMap(({ items }) => items.map(({ key }) => key));
      expect([...new Set(keys)]).to.have.members([keyOf(1), keyOf(3)]);
    });
  }
});
