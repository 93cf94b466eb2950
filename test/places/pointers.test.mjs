// A pointer to a key's own node outlives its signer's access. Any other pointer is withdrawn with its writer.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { pairs, place, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { until } from '../support/wait.mjs';
import { storedValue } from '../support/wire.mjs';
import { openList, startWriter } from './support.mjs';

const [alice, bob, carol] = await pairs(3);
const open = await certify('*', 'notes', alice);

function onRelay(relay, path) {
  const [soul, key] = place(alice, path);
  return storedValue(relay, { soul, key });
}

async function board(relay) {
  const [owner, vandal, member] = await Promise.all([
    startWriter(relay, alice, alice),
    startWriter(relay, bob, alice, open),
    startWriter(relay, carol, alice, open),
  ]);
  return { owner, vandal, member };
}

describe("blocking a writer who has replaced the pointer to others' data", () => {
  const damage = {
    'null on the list': ['notes', null],
    'null on the item': ['notes/one', null],
    'a text in place of the list': ['notes', 'gone'],
  };
  for (const [name, [path, value]] of Object.entries(damage)) {
    for (const author of ['owner', 'member']) {
      it(`undoes ${name} over the ${author}'s note, although the last pointer was the writer's too`, async () => {
        const relay = await startRelay();
        const peers = await board(relay);
        const { owner, vandal } = peers;
        await peers[author].write('notes/one', { text: 'minutes' });
        await vandal.write('notes/two', { text: 'spam' });
        const shows = openList(owner, alice, 'notes');
        await shows('minutes', 'spam');
        await vandal.write(path, value);
        expect(await onRelay(relay, path)).to.equal(value);

        await owner.handle.block(bob.pub);
        await shows('minutes');
        await openList(await startPeer(relay), alice, 'notes')('minutes');
        expect(await onRelay(relay, 'notes/two/text')).to.equal(undefined);
      });
    }
  }

  it('undoes a delete from before a restart, and lifting the block deletes again', async () => {
    const relay = await relayProcess({ certify: { keepReplaced: 0 } });
    const { owner, vandal, member } = await board(relay);
    await member.write('notes/one', { text: 'minutes' });
    await vandal.write('notes/two', { text: 'spam' });
    await vandal.write('notes', null);
    // Radisk stores what it keeps with its next flush.
    await owner.write('flushed', true);
    await relay.restart();

    const { handle } = await startPeer(relay, alice);
    await handle.block(bob.pub);
    const reader = await startPeer(relay);
    const seen = reader.follow(alice, 'notes');
    await openList(reader, alice, 'notes')('minutes');
    await handle.unblock(bob.pub);
    await until(() => seen.at(-1) === null);
    expect(await onRelay(relay, 'notes')).to.equal(null);
  });

  it("leaves the owner's own delete in force", async () => {
    const relay = await startRelay();
    const { owner, vandal, member } = await board(relay);
    await member.write('notes/one', { text: 'minutes' });
    await owner.write('notes', null);
    await vandal.write('notes', 'spam');
    await owner.handle.block(bob.pub);
    await until(async () => (await onRelay(relay, 'notes')) === null);
    expect(await (await startPeer(relay)).read(alice, 'notes')).to.equal(null);
  });
});

describe("a post that is linked from its writer's own graph", () => {
  for (const [method, path] of Object.entries({ set: 'notes', put: 'notes/linked' })) {
    it(`with ${method}(node) leaves with a block, shows no later edit, and returns when that is lifted`, async () => {
      const relay = await startRelay();
      const { owner, vandal, member } = await board(relay);
      const atHome = await startWriter(relay, bob, bob);
      await member.write('notes/one', { text: 'minutes' });
      await atHome.write('drafts/first', { text: 'spam' });
      await vandal.write(path, vandal.at(bob, 'drafts/first'), method);
      const shows = openList(owner, alice, 'notes');
      await shows('minutes', 'spam');

      await owner.handle.block(bob.pub);
      await shows('minutes');
      await atHome.write('drafts/first', { text: 'edited' });
      const reader = await startPeer(relay);
      const showsAnew = openList(reader, alice, 'notes');
      // Both have the edit, so only the missing link keeps it out of their lists.
      for (const peer of [owner, reader]) {
        const atSource = peer.follow(bob, 'drafts/first/text');
        await until(() => atSource.includes('edited'));
      }
      await Promise.all([shows('minutes'), showsAnew('minutes')]);
      expect(reader.gun._.graph[`~${alice.pub}/notes`]).to.have.all.keys('_', 'one');

      await owner.handle.unblock(bob.pub);
      await Promise.all([shows('minutes', 'edited'), showsAnew('minutes', 'edited')]);
    });
  }
});

describe("posts that hang from the first writer's pointer", () => {
  it("stay in reach when the blocklist in that writer's own chain cannot be looked up, and after a restart", async () => {
    const relay = await relayProcess();
    const everyone = await certify('*', { '?': 'posts/*' }, alice);
    const withList = await certify(bob, 'posts', bob, null, { parent: everyone, block: 'mine' });
    const first = await startWriter(relay, bob, alice, withList);
    const second = await startWriter(relay, carol, alice, everyone);
    const posts = `posts/${carol.pub}`;
    await first.write(`posts/${bob.pub}/a`, { text: 'first' });
    await second.write(`${posts}/a`, { text: 'before' });

    await (await startWriter(relay, bob, bob)).write('mine', { '#': 'too long to be a soul '.repeat(60) });
    await second.write(`${posts}/b`, { text: 'after' });
    await openList(await startPeer(relay), alice, posts)('before', 'after');
    await relay.restart();
    await openList(await startPeer(relay), alice, posts)('before', 'after');
  });
});
