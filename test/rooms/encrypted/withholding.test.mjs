// An encrypted room behind a relay that withholds, reorders and replays.
import { cpSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect } from 'chai';
import { onDisk } from '../../support/peers.mjs';
import { until } from '../../support/wait.mjs';
import { expectRefusal, tomorrow, watch } from '../support.mjs';
import { BASE, encryptedScene, hearsOfRemoval, post, sees, seesWaiting, textIn } from './scene.mjs';

describe('an encrypted room on a relay that cannot be trusted', function () {
  this.timeout(60_000);

  it('gives no key to a member whom the relay adds, until an admin admits them', async () => {
    const { kind, alice, person, expectReaders, stored } = await encryptedScene();
    const card = await post(alice, 'Pack');
    const [invitation] = (await alice.room.invite('editor', tomorrow())).split('.');
    const dave = await person();
    // He has the right to join, and a key of his own in place of the room's.
    dave.room = await kind.join(dave.gun, `${invitation}.${'A'.repeat(43)}`);
    const cards = watch(dave.room.list('cards').feed());
    await sees(dave, 'no-key');
    expect(cards.get().items[0].value).to.deep.equal({});
    expect(cards.get().items[0].error.message).to.include('a key that you have not been given');
    await seesWaiting(alice, dave);
    await expectRefusal(post(dave, 'Mine'), 'no-key');
    expect(Object.keys(stored('cards'))).to.deep.equal([card]);
    await alice.room.remove((await person()).pub);
    expectReaders(await post(alice, 'Later'), alice);

    await alice.room.setRole(dave.pub, 'editor');
    await cards.shows([{ title: 'Pack' }, { title: 'Later' }]);
    await seesWaiting(alice);
  });

  /** Dave joins with a token, and the admins hear of that only after `change`. */
  async function joinDuring(role, change) {
    const made = await encryptedScene();
    const { kind, alice, person, join, elsewhere, mocks, flaky } = made;
    const [bob, dave] = await Promise.all([join(role, { via: flaky }), person()]);
    const token = await alice.room.invite('editor', tomorrow());
    await post(alice, 'Before');
    const owner = await elsewhere(alice, { via: mocks[0] });
    alice.gun.user().leave();
    flaky.cut();
    mocks[0].withhold(dave.pub);
    dave.room = await kind.join(dave.gun, token);
    await change(owner.room, bob);
    const card = await post(owner, 'After');
    await sees(dave, 'Before', 'no-key');
    mocks[0].release();
    return { ...made, owner, bob, dave, card };
  }

  it('gives the new key to someone who joined during a change that removed nobody', async () => {
    const { dave } = await joinDuring('admin', (room, bob) => room.setRole(bob.pub, 'viewer'));
    await sees(dave, 'Before', 'After');
  });

  it('takes a token from before a removal for no proof, because the removed member may be behind it', async () => {
    const { owner, dave, card, expectReaders } = await joinDuring('editor', (room, bob) =>
      room.remove(bob.pub),
    );
    await seesWaiting(owner, dave);
    // Any change of an admin's gives the key to all who are entitled to it.
    await owner.room.invite('viewer', tomorrow());
    expectReaders(card, owner);
    await expectRefusal(post(dave, 'Mine'), 'no-key');
    await owner.room.setRole(dave.pub, 'editor');
    await sees(dave, 'Before', 'After');
  });

  it('does not bring a removed member back when it replays their entry and the old epoch', async () => {
    const { alice, join, mocks, expectReaders } = await encryptedScene();
    const [bob, carol] = await Promise.all([join('admin', { via: mocks[0] }), join('editor')]);
    await alice.room.remove(carol.pub);
    await hearsOfRemoval(bob, carol);
    mocks[0].replay();
    await post(alice, 'Replayed');
    await sees(bob, 'Replayed');
    await bob.room.invite('viewer', tomorrow());
    expectReaders(await post(bob, 'After'), alice, bob);
  });

  it('shuts out both members whom two admins remove at once', async () => {
    const { alice, join, elsewhere, mocks, epochs, expectReaders } = await encryptedScene();
    const [bob, carol, dave, erin] = await Promise.all([
      join('admin', { via: mocks[1] }),
      ...[1, 2, 3].map(() => join('editor')),
    ]);
    const owner = await elsewhere(alice, { via: mocks[0] });
    await owner.room.setRole(bob.pub, 'admin');
    alice.gun.user().leave();
    mocks[0].withhold('/epochs/', `/${dave.pub}`);
    mocks[1].withhold('/epochs/', `/${carol.pub}`);
    await Promise.all([owner.room.remove(carol.pub), bob.room.remove(dave.pub)]);
    expect(epochs().map(({ removed }) => Object.keys(removed).length)).to.have.members([0, 1, 1]);
    await post(owner, 'Without Carol');
    await post(bob, 'Without Dave');
    await hearsOfRemoval(erin, carol, dave);
    await expectRefusal(post(erin, 'Too early'), 'no-key');

    for (const mock of mocks) mock.release();
    await until(() => erin.room.get().hasKey);
    expectReaders(await post(erin, 'Without both'), alice, bob, erin);
    for (const member of [owner, bob, erin])
      await sees(member, 'Without Carol', 'Without Dave', 'Without both');
  });

  for (const [action, list] of [
    ['remove', 'roles/editor'],
    ['block', 'banned'],
  ])
    it(`refuses to write after ${action} if its epoch is withheld, and after a reload that is told of neither`, async () => {
      const { id, relay, alice, join, elsewhere, mocks, stored, expectReaders } = await encryptedScene();
      const [disk, copy] = [onDisk(), onDisk()];
      const [bob, carol] = await Promise.all([join('editor', { via: mocks[0], ...disk }), join('editor')]);
      // The second mock learns the entries that it will replay.
      await sees(await elsewhere(bob, { via: mocks[1] }));
      mocks[0].withhold('/epochs/');
      mocks[1].withhold('/epochs/', carol.pub);
      await alice.room[action](carol.pub);
      await hearsOfRemoval(bob, carol);
      await expectRefusal(post(bob, 'Too early'), 'no-key');

      const state = relay.graph()[`~${id}/${BASE}/${list}`]._['>'][carol.pub];
      await until(() => textIn(disk.file, '#feed-').includes(state));
      cpSync(dirname(disk.file), dirname(copy.file), { recursive: true });
      const reloaded = await elsewhere(bob, { via: mocks[1], ...copy });
      await expectRefusal(post(reloaded, 'Too early'), 'no-key');
      expect(stored('cards')).to.deep.equal({});
      mocks[1].release();
      expectReaders(await post(reloaded, 'After'), alice, bob);
    });

  it('writes with the new key when the epoch comes and its removal is withheld', async () => {
    const { alice, join, mocks, expectReaders } = await encryptedScene();
    const [bob, carol] = await Promise.all([join('editor', { via: mocks[0] }), join('editor')]);
    mocks[0].withhold(`${BASE}/roles/`);
    await alice.room.remove(carol.pub);
    await post(alice, 'Removed');
    await sees(bob, 'Removed');
    expectReaders(await post(bob, 'After'), alice, bob);
  });
});
