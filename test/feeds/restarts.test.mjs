// What a device with Radisk keeps of a feed from one run to the next.
import crypto from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { onDisk, startPeer } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { until } from '../support/wait.mjs';
import { listen } from './listen.mjs';
import { alice, blocking, bob, carol, keyOf, post, relayWith, signed, store } from './posts.mjs';
import { startTap } from './tap.mjs';

const textsIn = (folder, prefix = '') =>
  readdirSync(folder)
    .filter((name) => name.startsWith(prefix))
    .map((name) => ({ path: join(folder, name), text: readFileSync(join(folder, name), 'utf8') }));
const feedFiles = (folder) => textsIn(folder, '#feed-');

/** Radisk keeps one instance for a folder, so a restart is a new peer on a copy. */
function copyOf({ file }) {
  const disk = onDisk();
  cpSync(file, disk.file, { recursive: true });
  return disk;
}

/** A relay with four posts, and the disk of a device that has read them. */
async function afterFirstRun() {
  const posts = [post(1), post(2, bob), post(3, carol), post(4, bob)];
  const [relay, disk] = [await relayWith(posts), onDisk()];
  const proxy = await startProxy(relay);
  await listen(await startPeer(proxy, undefined, disk), alice, 'posts').shows([1, 2, 3, 4]);
  await until(() => feedFiles(disk.file).length === 3);
  proxy.cut();
  return { relay, posts, offline: proxy, disk: copyOf(disk) };
}

/** Returns a test of whether this process has since verified a field's signature. */
function watchVerifying() {
  const [{ verify }, seen] = [crypto, new Set()];
  crypto.verify = (...given) => (seen.add(Buffer.from(given[3]).toString('base64')), verify(...given));
  afterTest(() => void (crypto.verify = verify));
  return ({ value }) => seen.has(JSON.parse(value)['~']);
}

describe('a feed after a restart', () => {
  it('fetches and verifies only what has changed', async () => {
    const { relay, posts, disk } = await afterFirstRun();
    const news = [signed(`posts/${keyOf(2)}/text`, 'edited', bob), ...post(5, carol)];
    await store(relay, news, signed(`posts/${keyOf(1)}`, null));
    const [tap, isVerified] = [await startTap(relay), watchVerifying()];
    await listen(await startPeer(tap, undefined, disk), alice, 'posts').shows(['edited', 3, 4, 5]);
    expect(tap.keysHeard()).to.have.members([1, 2, 5].map(keyOf));
    expect(news.map(isVerified)).to.deep.equal([true, true, true]);
    expect(posts.flat().filter(isVerified)).to.deep.equal([]);
  });

  it('shows its saved items with their authors offline, and becomes current later', async () => {
    const { relay, offline, disk } = await afterFirstRun();
    await store(relay, post(5));
    const { feed, shows } = listen(await startPeer(offline, undefined, disk), alice, 'posts', { last: 2 });
    await shows([3, 4], 'cached');
    expect(feed.get().items.map(({ writer }) => writer)).to.deep.equal([carol.pub, bob.pub]);
    feed.more(2);
    await shows([1, 2, 3, 4], 'cached');
    offline.heal();
    await shows([2, 3, 4, 5]);
  });

  it('applies a block to its saved items, and still does offline after the next restart', async () => {
    const { relay, offline, disk } = await afterFirstRun();
    await store(relay, blocking(bob));
    const { shows, snapshots } = listen(await startPeer(relay, undefined, disk), alice, 'posts');
    await shows([1, 3]);
    const current = snapshots.filter(({ status }) => status === 'current');
    expect(current.map(({ items }) => items.length)).to.deep.equal([2]);
    await until(() => textsIn(disk.file, '!').some(({ text }) => text.includes('blocked')));
    const third = listen(await startPeer(offline, undefined, copyOf(disk)), alice, 'posts');
    await third.shows([1, 3], 'cached');
    expect(JSON.stringify(third.snapshots)).not.to.include(bob.pub);
  });

  const rewrite = (change) => (file) => writeFileSync(file.path, change(file.text));
  const eachRecord = (change) =>
    rewrite((text) => JSON.stringify(JSON.parse(text).map(([key, record]) => [key, change(record)])));
  const DAMAGE = {
    'cut short': rewrite((text) => text.slice(0, 100)),
    'of records that are cut short': eachRecord((record) => record.slice(0, 40)),
    'of records in another form': eachRecord(() => '[{}]'),
    'that can be neither read nor written': ({ path }) => (rmSync(path), mkdirSync(path)),
  };
  for (const [name, damage] of Object.entries(DAMAGE)) {
    it(`gives the same items with a store ${name}`, async () => {
      const { relay, disk } = await afterFirstRun();
      feedFiles(disk.file).forEach(damage);
      const { shows } = listen(await startPeer(relay, undefined, disk), alice, 'posts', { last: 2 });
      await shows([3, 4]);
      await store(relay, post(5, bob));
      await shows([4, 5]);
    });
  }

  const BROKEN = {
    'is forbidden': () => {
      throw new Error('Forbidden.');
    },
    'never opens': () => ({}),
  };
  for (const [name, open] of Object.entries(BROKEN)) {
    it(`gives the same items with an IndexedDB that ${name}`, async () => {
      const reader = await startPeer(await relayWith(post(1), post(2, bob)), undefined, onDisk());
      reader.gun._.opt.indexedDB = { open };
      await listen(reader, alice, 'posts').shows([1, 2]);
    });
  }
});
