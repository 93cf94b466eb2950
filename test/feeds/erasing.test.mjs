// What a feed shows, is sent and keeps on disk once something of its list is erased.
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { bytesIn } from '../erasing/support.mjs';
import { inMemory, onDisk, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { erasureAt, fieldAt } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { listen } from './listen.mjs';
import { alice, bob, carol, cert, keyOf, pointer, post, range, relayWith, signed, store } from './posts.mjs';
import { startTap } from './tap.mjs';

const erasure = (path) => erasureAt(alice, path, alice);
const erasedPost = (number) => erasure(`posts/${keyOf(number)}`);
const MARK = '{\\"!\\":';

/** A post with a field and a list of comments, whose names and values all carry `secret`. */
const secretPost = (number) => {
  const path = `posts/${keyOf(number)}`;
  return [
    ...post(number, bob),
    signed(`${path}/secret-key`, 'secret-value', bob),
    signed(`${path}/secret-list`, pointer(`${path}/secret-list`), bob),
    signed(`${path}/secret-list/secret-comment`, 'secret-text', bob),
  ];
};

/** Radisk renames and deletes files meanwhile. */
function textIn({ file }, prefix = '') {
  const read = (path) => (statSync(path).isFile() ? readFileSync(path, 'utf8') : '');
  try {
    const names = readdirSync(file).filter((name) => name.startsWith(prefix));
    return prefix ? names.map((name) => read(join(file, name))).join() : bytesIn({ file });
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return statSync(file, { throwIfNoEntry: false }) ? textIn({ file }, prefix) : '';
  }
}
const saves = (disk, ...texts) => until(() => texts.every((text) => textIn(disk, '#feed-').includes(text)));
const loses = (disk, text, prefix) =>
  until(() => !textIn(disk, prefix).includes(text), text, 5000).catch(() =>
    expect(textIn(disk, prefix).match(new RegExp(`.{0,200}${text}.{0,80}`, 's'))?.[0]).to.equal(undefined),
  );

function copyOf({ file }) {
  const disk = onDisk();
  cpSync(file, disk.file, { recursive: true });
  return disk;
}

/** A device that has saved three posts and the second one's comments, and has no feed open. */
async function withSavedPosts() {
  const [relay, disk] = [await relayWith(post(1), secretPost(2), post(3)), onDisk()];
  const way = await startProxy(relay);
  const device = await startPeer(way, undefined, disk);
  const posts = listen(device, alice, 'posts');
  const comments = listen(device, alice, `posts/${keyOf(2)}/secret-list`);
  await Promise.all([posts.shows([1, 2, 3]), comments.shows(['secret-text'])]);
  await saves(disk, 'secret-value', 'secret-text');
  for (const { end } of [posts, comments]) end();
  return { relay, way, disk, device };
}

describe('a feed and erasures', () => {
  it('drops an erased item live, and fills its window again', async () => {
    const relay = await relayWith(range(1, 5).map((number) => post(number, bob)));
    const reader = await startPeer(relay);
    const { shows } = listen(reader, alice, 'posts', { last: 2 });
    await shows([3, 4]);
    const field = erasedPost(4);
    await store(relay, field);
    await shows([2, 3]);
    expect(inMemory(reader, alice, `posts/${keyOf(4)}`)).to.equal(field.value);
  });

  it('drops an item that `set` added and this device erases, offline', async () => {
    const way = await startProxy(await relayWith());
    expectOk(await (await startPeer(way, bob)).set(alice, 'posts', { text: 'first' }, cert));
    const owner = await startPeer(way, alice);
    const { feed, shows } = listen(owner, alice, 'posts');
    await shows(['first']);
    way.cut();
    await shows(['first'], 'cached');
    owner.handle.erase(`posts/${feed.get().items[0].key.split('/').at(-1)}`).catch(() => {});
    await shows([], 'cached');
  });

  for (const [name, path] of [
    ['item', `posts/${keyOf(2)}`],
    ['field', `posts/${keyOf(2)}/text`],
    ['list', 'posts'],
  ])
    it(`shows the ${name} again whose erasure the relay has refused`, async () => {
      // No record changes, so the feed has no other reason to ask again.
      let verdict = true;
      const relay = await startRelay({ certify: { rule: () => verdict, ruleTimeout: 30_000 } });
      await store(relay, signed('posts', pointer('posts')), post(1), post(2), post(3));
      const device = await startPeer(relay, alice, onDisk());
      const { shows, texts } = listen(device, alice, 'posts');
      await shows([1, 2, 3]);
      verdict = until(() => !texts().includes(2)).then(() => false);
      expect((await failure(device.handle.erase(path))).code).to.equal('relay-policy');
      await shows([1, 2, 3]);
    });

  it('is cached while its relay is away and then current again, though its list is erased', async () => {
    const relay = await relayWith();
    await store(relay, erasure('posts'));
    const way = await startProxy(relay);
    const peer = await startPeer(way);
    const { shows } = listen(peer, alice, 'posts');
    await until(() => inMemory(peer, alice, 'posts'));
    await shows([]);
    way.cut();
    await shows([], 'cached');
    way.heal();
    await shows([]);
  });

  it("drops an erased field live, and keeps the item's own writer", async () => {
    const relay = await relayWith(secretPost(1));
    const { feed, shows } = listen(await startPeer(relay), alice, 'posts');
    await shows([1]);
    await store(relay, erasure(`posts/${keyOf(1)}/secret-key`), erasure(`posts/${keyOf(1)}/secret-list`));
    await until(() => !JSON.stringify(feed.get().items).includes('secret'));
    expect(feed.get().items[0]).to.deep.include({ value: { text: 1 }, writer: bob.pub });
  });

  for (const [name, path] of [
    ['list', `posts/${keyOf(1)}/secret-list`],
    ['place above', 'posts'],
    ['account', 'auth'],
  ])
    it(`empties an open feed and a new one when their ${name} is erased`, async () => {
      const relay = await relayWith(secretPost(1));
      const list = `~${alice.pub}/posts/${keyOf(1)}/secret-list`;
      // A chain that starts at the list's soul has no way that could tell of the erasure.
      const open = async () => {
        const peer = await startPeer(relay);
        return { peer, ...listen({ ...peer, at: () => peer.gun.get(list) }) };
      };
      const [bySoul, byWay] = [
        await open(),
        listen(await startPeer(relay), alice, `posts/${keyOf(1)}/secret-list`),
      ];
      for (const { shows } of [bySoul, byWay]) await shows(['secret-text']);
      const field = erasure(path);
      await store(relay, field);
      const late = await open();
      for (const { shows } of [bySoul, byWay, late]) await shows([]);
      await until(() => inMemory(late.peer, alice, path) === field.value);
    });

  it("drops an item whose node lies in another's erased graph, live and after being away", async () => {
    const link = signed(`posts/${keyOf(2)}`, { '#': `~${carol.pub}/notes/one` });
    const relay = await relayWith(post(1), link, fieldAt(carol, 'notes/one/text', 'secret', carol));
    const [way, disks] = [await startProxy(relay), [onDisk(), onDisk()]];
    const feeds = [];
    for (const [at, to] of [relay, way].entries()) {
      feeds.push(listen(await startPeer(to, undefined, disks[at]), alice, 'posts'));
      await feeds[at].shows([1, 'secret']);
      await saves(disks[at], 'secret');
    }
    way.cut();
    await store(relay, erasureAt(carol, 'auth', carol));
    await feeds[0].shows([1]);
    way.heal();
    await feeds[1].shows([1]);
    for (const disk of disks) await loses(disk, 'secret');
  });

  it('sends a new reader no erasure, and no second question is asked', async () => {
    const relay = await relayWith(
      range(1, 41).map((number) => post(number)),
      signed(`posts/${keyOf(40)}/note`, 1),
    );
    await store(relay, range(3, 40).map(erasedPost), erasure(`posts/${keyOf(40)}/note`));
    const tap = await startTap(relay);
    await listen(await startPeer(tap), alice, 'posts', { last: 2 }).shows([2, 40]);
    expect(tap.keysHeard()).to.have.members([1, 2, 40].map(keyOf));
    expect([tap.timesHeard(MARK), tap.pagesAsked().length]).to.deep.equal([0, 1]);
  });

  it('tells a device that was away of just the erasures of what it has saved', async () => {
    const { relay, way, disk } = await withSavedPosts();
    way.cut();
    await store(relay, post(4), post(5));
    await store(relay, erasedPost(2), erasedPost(4));
    const [tap, later] = [await startTap(relay), copyOf(disk)];
    const { shows, snapshots } = listen(await startPeer(tap, undefined, later), alice, 'posts');
    await shows([1, 3, 5]);
    expect(JSON.stringify(snapshots.filter(({ status }) => status === 'current'))).not.to.include('secret');
    expect(tap.timesHeard(MARK)).to.equal(1);
    await loses(later, 'secret');
  });

  it('tells it of a saved item that newer ones have pushed out of the window, and of a field', async () => {
    const { relay, way, disk } = await withSavedPosts();
    way.cut();
    await store(
      relay,
      range(4, 9).map((number) => post(number)),
      erasedPost(3),
      erasure(`posts/${keyOf(2)}/secret-key`),
    );
    const later = copyOf(disk);
    await listen(await startPeer(relay, undefined, later), alice, 'posts', { last: 2 }).shows([7, 8]);
    for (const text of ['secret-key', 'secret-value', keyOf(3)]) await loses(later, text, '#feed-');
    expect(textIn(later, '#feed-')).to.include(`${keyOf(2)}/secret-list`);
  });

  it('tells it of an erased item that a block had hidden', async () => {
    const { relay, way, disk } = await withSavedPosts();
    way.cut();
    await store(relay, signed(`certificates/blocked/${bob.pub}`, true), erasedPost(2));
    const later = copyOf(disk);
    await listen(await startPeer(relay, undefined, later), alice, 'posts').shows([1, 3]);
    await loses(later, 'secret');
  });

  it('sweeps lists that are not open, and keeps their other items', async () => {
    const { relay, way, disk, device } = await withSavedPosts();
    await store(relay, erasedPost(2));
    await device.once(alice, `posts/${keyOf(2)}`);
    await loses(disk, 'secret');
    way.cut();
    await listen(await startPeer(way, undefined, copyOf(disk)), alice, 'posts').shows([1, 3], 'cached');
  });

  for (const kind of ['stale', 'stock'])
    it(`lets nothing erased in from a ${kind} relay after a restart`, async () => {
      const { relay, disk, device } = await withSavedPosts();
      const field = erasedPost(2);
      await store(relay, field);
      await device.once(alice, `posts/${keyOf(2)}`);
      await loses(disk, 'secret');
      await until(() => textIn(disk).includes(JSON.parse(field.value)['!']));
      const old = await startRelay(kind === 'stock' ? { certify: false } : {});
      await store(
        old,
        signed('posts', pointer('posts')),
        [1, 2, 3].map((number) => post(number)),
        signed(`posts/${keyOf(2)}/secret-key`, 1),
      );
      const later = copyOf(disk);
      const { shows, snapshots } = listen(await startPeer(old, undefined, later), alice, 'posts');
      await shows([1, 3]);
      expect(JSON.stringify(snapshots)).not.to.include(keyOf(2));
      expect(textIn(later)).not.to.include('secret');
      if (kind === 'stale') await listen(await startPeer(old), alice, 'posts').shows([1, 3]);
    });

  it('shows nothing erased from a saved copy that missed its sweep, and sweeps it', async () => {
    const { relay, way, disk, device } = await withSavedPosts();
    const [before, field] = [copyOf(disk), erasedPost(2)];
    await store(relay, field);
    await device.once(alice, `posts/${keyOf(2)}`);
    await loses(disk, 'secret');
    await until(() => textIn(disk).includes(JSON.parse(field.value)['!']));
    way.cut();
    const later = copyOf(disk);
    for (const name of readdirSync(before.file).filter((each) => each.startsWith('#feed-')))
      cpSync(join(before.file, name), join(later.file, name));
    const { shows, snapshots } = listen(await startPeer(way, undefined, later), alice, 'posts');
    await shows([1, 3], 'cached');
    expect(JSON.stringify(snapshots)).not.to.include('secret');
    await loses(later, 'secret');
  });
});
