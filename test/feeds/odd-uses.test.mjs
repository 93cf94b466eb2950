// Less usual things that an application does with a feed.
import { expect } from 'chai';
import { scene, SEA, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { listen } from './listen.mjs';

describe('a feed whose window a block empties', () => {
  it('is not current until it has refilled', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob.pub, 'posts', alice);
    expectOk(await owner.put(alice, 'posts', { a: 1, b: 2, c: 3 }));
    expectOk(await writer.put(alice, 'posts', { d: 4, e: 5, f: 6, g: 7 }, cert));
    const { shows, snapshots } = listen(await startPeer(relay), alice, 'posts', { last: 2 });
    await shows([6, 7]);
    await owner.handle.block(bob);
    await shows([2, 3]);
    expect(snapshots.filter(({ status, items }) => status === 'current' && items.length < 2)).to.be.empty;
  });
});

describe('a feed that is widened', () => {
  it('has more all the while, if it does afterwards', async () => {
    const { relay, alice, owner } = await scene();
    expectOk(await owner.put(alice, 'posts', { a: 1, b: 2, c: 3, d: 4, e: 5, f: 6 }));
    const { feed, shows, snapshots } = listen(await startPeer(relay), alice, 'posts', { last: 2 });
    await shows([5, 6]);
    snapshots.length = 0;
    feed.more(2);
    expect(feed.get().hasMore).to.equal(true);
    await shows([3, 4, 5, 6]);
    expect(snapshots.filter(({ hasMore }) => !hasMore)).to.be.empty;
  });
});

describe('a protected feed whose reader logs out', () => {
  it('is refused, and catches up at the next login', async () => {
    const { relay, alice, owner } = await scene();
    await owner.handle.protect('posts');
    expectOk(await owner.put(alice, 'posts/a', 1));
    const reader = await startPeer(relay, alice);
    const { shows } = listen(reader, alice, 'posts');
    await shows([1]);
    reader.gun.user().leave();
    await shows([1], 'refused');
    expectOk(await owner.put(alice, 'posts/b', 2));
    reader.gun.user().auth(alice);
    await shows([1, 2]);

    reader.gun.user().leave();
    reader.gun.user().auth(alice);
    expectOk(await owner.put(alice, 'posts/c', 3));
    await shows([1, 2, 3]);
  });
});
