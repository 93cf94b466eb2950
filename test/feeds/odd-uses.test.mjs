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
