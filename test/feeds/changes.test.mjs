// A feed follows rollbacks, withdrawals, rights and connections, as GUN's chains do.
import { expect } from 'chai';
import { SEA, startPeer } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { listen } from './listen.mjs';
import { alice, blocking, bob, carol, cert, keyOf, post, relayWith, signed, store } from './posts.mjs';

describe('a feed', () => {
  it('takes back a pending edit and a pending item that the relay refuses', async () => {
    const relay = await relayWith(post(1));
    const proxy = await startProxy(relay);
    const writer = await startPeer(proxy, bob);
    const { feed, shows, texts } = listen(writer, alice, 'posts');
    await shows([1]);
    expectOk(await writer.put(alice, `posts/${keyOf(2)}`, 2, cert));
    proxy.cut();
    await shows([1, 2], 'cached');
    await store(relay, blocking(bob));
    writer.at(alice, `posts/${keyOf(1)}/text`).put('edited', null, { cert });
    writer.at(alice, `posts/${keyOf(3)}`).put({ text: 3 }, null, { cert });
    await until(() => texts().join() === 'edited,2,3');
    expect(feed.get().items.map(({ isPending }) => isPending)).to.deep.equal([true, false, true]);
    proxy.heal();
    await shows([1]);
    await until(() => !feed.get().items[0].isPending);
    expect(feed.get().items[0].writer).to.equal(alice.pub);
  });

  it('never shows a put that this device refuses', async () => {
    const writer = await startPeer(await relayWith(post(1)), bob);
    const { shows, snapshots } = listen(writer, alice, 'posts');
    await shows([1]);
    const carols = await SEA.certify(carol.pub, 'posts', alice);
    expectCode(await writer.put(alice, 'posts/x', 'refused', carols), 'not-certificant');
    expectOk(await writer.put(alice, 'posts/y', 'taken', cert));
    await shows([1, 'taken']);
    expect(JSON.stringify(snapshots)).not.to.include('refused');
  });

  it('refills its window when a block empties it, and shows what the blocked writer had replaced', async () => {
    const relay = await relayWith(post(1), post(2), post(3, carol), post(4, bob), post(5, bob), post(6, bob));
    const { shows } = listen(await startPeer(relay), alice, 'posts', { last: 3 });
    await shows([4, 5, 6]);
    await store(
      relay,
      signed(`posts/${keyOf(3)}/text`, 'defaced', bob),
      signed(`posts/${keyOf(2)}`, null, bob),
    );
    await store(relay, blocking(bob));
    await shows([1, 2, 3]);
    await store(relay, blocking(bob, false));
    await shows([4, 5, 6]);
  });

  for (const [name, policy, end] of [
    ['a revocation', bob.pub, (handle, given) => handle.revoke(given)],
    ['a removal from the group', { group: 'members' }, (handle) => handle.remove(bob, 'members')],
  ]) {
    it(`keeps what was written before ${name}, and takes back what was written after it`, async () => {
      const given = await SEA.certify(policy, 'posts', alice);
      const relay = await relayWith(post(1));
      const [owner, proxy] = [await startPeer(relay, alice), await startProxy(relay)];
      await owner.handle.add(bob, 'members');
      await store(relay, post(2, bob, given));
      const writer = await startPeer(proxy, bob);
      const [own, others] = [writer, await startPeer(relay)].map((peer) => listen(peer, alice, 'posts'));
      await Promise.all([own.shows([1, 2]), others.shows([1, 2])]);
      proxy.cut();
      await own.shows([1, 2], 'cached');
      await end(owner.handle, given);
      writer.at(alice, `posts/${keyOf(3)}`).put({ text: 3 }, null, { cert: given });
      await own.shows([1, 2, 3], 'cached');
      proxy.heal();
      await store(relay, post(4));
      await Promise.all([own.shows([1, 2, 4]), others.shows([1, 2, 4])]);
    });
  }

  it('withdraws a shown item when a revocation dated before it arrives', async () => {
    const given = await SEA.certify(bob.pub, 'posts', alice);
    const relay = await relayWith(post(1));
    const proxy = await startProxy(relay);
    const owner = await startPeer(proxy, alice);
    proxy.cut();
    await until(() => !owner.gun._.opt.mesh.near);
    await owner.handle.revoke(given);
    const soul = `posts/${keyOf(2)}`;
    await store(relay, fieldAt(alice, soul, 2, bob, given, { state: Date.now() + 5 }));
    const { shows } = listen(await startPeer(relay), alice, 'posts');
    await shows([1, 2]);
    proxy.heal();
    await shows([1]);
  });

  it('catches up after a reconnection, and keeps its unchanged items', async () => {
    const relay = await relayWith(post(1), post(2), post(3), post(4, bob));
    const proxy = await startProxy(relay);
    const { feed, shows } = listen(await startPeer(proxy), alice, 'posts');
    await shows([1, 2, 3, 4]);
    const [first] = feed.get().items;
    proxy.cut();
    await shows([1, 2, 3, 4], 'cached');
    const edits = [signed(`posts/${keyOf(2)}/text`, 'edited'), signed(`posts/${keyOf(3)}`, null)];
    await store(relay, edits, post(5), blocking(bob));
    proxy.heal();
    await shows([1, 'edited', 5]);
    expect(feed.get().items[0]).to.equal(first);
    await store(relay, post(6));
    await shows([1, 'edited', 5, 6]);
  });

  it('gets nothing new while its reader is out of the group, and catches up once they are back', async () => {
    const relay = await relayWith(post(1));
    const [owner, reader] = [await startPeer(relay, alice), await startPeer(relay, bob)];
    await owner.handle.protect('posts');
    await owner.handle.add(bob, 'members');
    await reader.handle.present(await SEA.certify({ group: 'members' }, { read: 'posts' }, alice), alice);
    const { feed, shows, texts } = listen(reader, alice, 'posts');
    await shows([1]);
    await owner.handle.remove(bob, 'members');
    await store(relay, post(2));
    await until(() => feed.get().status === 'refused');
    expect(texts()).not.to.include(2);
    await owner.handle.add(bob, 'members');
    await shows([1, 2]);
    expect(feed.get().error).to.equal(undefined);
  });

  it('fills in when a protection is lifted', async () => {
    const relay = await relayWith(post(1));
    const owner = await startPeer(relay, alice);
    await owner.handle.protect('posts');
    const { shows } = listen(await startPeer(relay), alice, 'posts');
    await shows([], 'refused');
    await owner.handle.unprotect('posts');
    await shows([1]);
  });
});
