// Lists of other shapes and sizes, and a feed's listeners.
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { startPeer, startRelay } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { listen } from './listen.mjs';
import { alice, bob, keyOf, pointer, post, range, relayWith, scalars, signed, store } from './posts.mjs';

const acked = (write) => new Promise((resolve) => write(resolve)).then(expectOk);

describe('a feed', () => {
  it("follows a node of another user's graph that was linked with set", async () => {
    const relay = await startRelay();
    const [owner, writer] = [await startPeer(relay, alice), await startPeer(relay, bob)];
    expectOk(await writer.put(bob, 'notes/a', { text: 'linked' }));
    const { feed, shows } = listen(await startPeer(relay), alice, 'posts');
    await shows([]);
    expectOk(await owner.set(alice, 'posts', owner.at(bob, 'notes/a')));
    await shows(['linked']);
    expect(feed.get().items[0]).to.include({ soul: `~${bob.pub}/notes/a`, writer: bob.pub });
    expectOk(await writer.put(bob, 'notes/a/text', 'edited'));
    await shows(['edited']);
  });

  it('reads a public list, whose items have no writer', async () => {
    const relay = await startRelay();
    const [writer, reader] = [await startPeer(relay), await startPeer(relay)];
    const wall = writer.gun.get('wall');
    await acked((done) => wall.put({ a: { text: 'one' }, b: 'two', c: null, d: 0, e: false }, done));
    const publicly = { ...reader, at: () => reader.gun.get('wall') };
    const { feed, shows } = listen(publicly);
    await shows(['one', 'two', 0, false]);
    expect(feed.get().items[0]).to.deep.include({ writer: undefined, writers: {} });
    await acked((done) => wall.get('a').put({ text: 'edited' }, done));
    await shows(['edited', 'two', 0, false]);
  });

  it('empties when its parent is null, and follows a parent that points elsewhere', async () => {
    const relay = await relayWith(post(1), signed('archive/a', 'old'));
    const { shows } = listen(await startPeer(relay), alice, 'posts');
    await shows([1]);
    await store(relay, signed('posts', null));
    await shows([]);
    await store(relay, signed('posts', pointer('archive')));
    await shows(['old']);
    const late = listen(await startPeer(relay), alice, 'posts');
    await late.shows(['old']);
    expect(late.snapshots.flatMap(({ items }) => items.map(({ key }) => key))).not.to.include(keyOf(1));
    await store(relay, signed('posts', pointer('posts')));
    await shows([1]);
  });

  it('reads a list of several pages, whole or from either end', async () => {
    const relay = await relayWith(scalars(range(0, 1200)));
    const reader = await startPeer(relay);
    await listen(reader, alice, 'posts').shows(range(0, 1200));
    await listen(reader, alice, 'posts', { last: 501 }).shows(range(699, 1200));
    const first = listen(reader, alice, 'posts', { first: 500, from: keyOf(700) });
    await first.shows(range(700, 1200));
    expect(first.feed.get().hasMore).to.equal(false);
  });

  it('slides far past its window, and widens again to items that changed meanwhile', async () => {
    const relay = await relayWith(scalars(range(0, 5)));
    const { feed, shows } = listen(await startPeer(relay), alice, 'posts', { last: 3 });
    await shows([2, 3, 4]);
    await store(relay, scalars(range(5, 600)));
    await shows([597, 598, 599]);
    await store(relay, signed(`posts/${keyOf(0)}`, 'edited'), signed(`posts/${keyOf(3)}`, null));
    feed.more(600);
    await shows(['edited', 1, 2, ...range(4, 600)]);
  });

  it('calls a listener at most once a frame, with frozen snapshots', async () => {
    let frame = 0;
    globalThis.requestAnimationFrame = (task) => setTimeout(task, 5);
    globalThis.cancelAnimationFrame = (timer) => (frame++, clearTimeout(timer));
    afterTest(() => delete globalThis.requestAnimationFrame);
    const relay = await relayWith(post(0));
    const { feed, shows, snapshots } = listen(await startPeer(relay), alice, 'posts');
    await shows([0]);
    const frames = [];
    afterTest(feed.subscribe(() => frames.push(frame)));
    await store(relay, scalars(range(1, 101)));
    await shows(range(0, 101));
    expect(frames).to.have.length.above(1);
    expect(frames).to.deep.equal([...new Set(frames)]);
    expect(new Set(snapshots).size).to.equal(snapshots.length);
    const { get } = feed;
    const [item] = get().items;
    for (const part of [get(), get().items, item, item.value, item.writers]) expect(part).to.be.frozen;
    expect(get()).to.equal(snapshots.at(-1));
  });

  it('reads while any listener is left, and again for a new one', async () => {
    const relay = await relayWith(post(1));
    const { feed, shows, snapshots, end } = listen(await startPeer(relay), alice, 'posts');
    await shows([1]);
    const { subscribe } = feed;
    const lengths = [];
    const endSecond = subscribe(({ items }) => lengths.push(items.length));
    expect(lengths).to.deep.equal([1]);
    end();
    const heard = snapshots.length;
    await store(relay, post(2));
    await until(() => lengths.includes(2));
    expect(snapshots).to.have.length(heard);
    endSecond();
    await store(relay, post(3));
    const endThird = subscribe(() => {});
    await shows([1, 2, 3]);
    endThird();
  });
});
