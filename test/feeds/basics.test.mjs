// A feed's items, window and statuses, through the relay of the run's kind.
import { expect } from 'chai';
import { scene, SEA, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { listen } from './listen.mjs';

describe('a feed', () => {
  it('shows items in order with their authors, and follows edits, deletions and blocks', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob.pub, 'posts', alice);
    expectOk(await owner.put(alice, 'posts/b', { text: 'two' }));
    expectOk(await writer.put(alice, 'posts/a', { text: 'one', n: 1 }, cert));
    expectOk(await writer.put(alice, 'posts/c', 'three', cert));
    const { feed, shows, snapshots } = listen(await startPeer(relay), alice, 'posts');
    expect(snapshots).to.deep.equal([{ items: [], status: 'loading', hasMore: false, error: undefined }]);
    await shows(['one', 'two', 'three']);
    const [first, second] = feed.get().items;
    expect(first).to.deep.include({
      key: 'a',
      soul: `~${alice.pub}/posts/a`,
      value: { n: 1, text: 'one' },
      writer: bob.pub,
      writers: { n: bob.pub, text: bob.pub },
      isPending: false,
    });

    expectOk(await writer.put(alice, 'posts/b/text', 'edited', cert));
    await shows(['one', 'edited', 'three']);
    expect(feed.get().items[0]).to.equal(first);
    expect([second.writer, feed.get().items[1].writer]).to.deep.equal([alice.pub, bob.pub]);
    expectOk(await writer.put(alice, 'posts/c', null, cert));
    await shows(['one', 'edited']);
    await owner.handle.block(bob);
    await shows(['two']);
    await owner.handle.unblock(bob);
    await shows(['one', 'edited']);
  });

  it('keeps a window of shown items, which slides and widens', async () => {
    const { relay, alice, owner } = await scene();
    const posts = Object.fromEntries([1, 2, 3, 4, 5, 6].map((n) => [`k${n}`, n === 5 ? null : { text: n }]));
    expectOk(await owner.put(alice, 'posts', posts));
    const reader = await startPeer(relay);
    const last = listen(reader, alice, 'posts', { last: 2 });
    await last.shows([4, 6]);
    await listen(reader, alice, 'posts', { first: 2, from: 'k2' }).shows([2, 3]);
    await listen(reader, alice, 'posts', { from: 'k3', to: 'k5' }).shows([3, 4]);
    await owner.set(alice, 'posts', { text: 7 });
    await last.shows([6, 7]);
    expect(last.feed.get().hasMore).to.equal(true);
    last.feed.more(4);
    await last.shows([1, 2, 3, 4, 6, 7]);
    expect(last.feed.get().hasMore).to.equal(false);
  });

  it("shows this device's put as pending until a relay has it", async () => {
    const { alice, owner } = await scene();
    const { feed, shows } = listen(owner, alice, 'posts');
    await shows([]);
    expectOk(await owner.put(alice, 'posts/a', { text: 'mine' }));
    await shows(['mine']);
    await until(() => !feed.get().items[0].isPending);
  });

  it('is refused under a protection, and fills in once its reader has the right', async () => {
    const { alice, bob, owner, writer } = await scene();
    await owner.handle.protect('posts');
    expectOk(await owner.put(alice, 'posts/a', { text: 'secret' }));
    const { feed, shows } = listen(writer, alice, 'posts');
    await shows([], 'refused');
    expect(feed.get().error.code).to.equal('no-certificate');
    await writer.handle.present(await SEA.certify(bob.pub, { read: 'posts' }, alice), alice);
    await shows(['secret']);
  });

  it('throws a coded error for a wrong chain, option or count', async () => {
    const { alice, owner } = await scene();
    const make = (options) => owner.handle.feed(owner.at(alice, 'posts'), options);
    const wrong = [
      { last: 0 },
      { last: 1.5 },
      { first: '2' },
      { last: 1, first: 1 },
      { lats: 1 },
      { from: 1 },
      'x',
    ];
    const calls = [
      ...wrong.map((options) => () => make(options)),
      () => owner.handle.feed({}),
      () => make().more(),
    ];
    for (const call of calls) expect(call).to.throw().with.property('code', 'malformed');
  });
});
