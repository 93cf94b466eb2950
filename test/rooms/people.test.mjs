import { expect } from 'chai';
import { defineRoom } from '../../dist/rooms.js';
import { onDisk } from '../support/peers.mjs';
import { until } from '../support/wait.mjs';
import { asRole, CONFIRMED, expectRefusal, KANBAN, rolesOf, scene, tomorrow, watch } from './support.mjs';

const titleOf = ({ value }) => value.title;

describe("a room's people", () => {
  it('are listed with their roles and the names that they chose', async () => {
    const { alice, join } = await scene();
    const bob = await join('viewer');
    await bob.room.setName('Bob');
    const byKey = [
      [alice.pub, { role: 'admin' }],
      [bob.pub, { role: 'viewer', name: 'Bob' }],
    ].sort();
    for (const { room } of [alice, bob])
      await watch(room.members).shows(byKey, ({ key, value }) => [key, value]);
    expect(bob.room.get()).to.include({ status: 'member', role: 'viewer', owner: alice.pub, isOwner: false });
  });

  it('keep their posts, their screen and an offline edit when their role changes', async () => {
    const { alice, join, flaky: via } = await scene();
    const bob = await join('editor', { via, ...onDisk() });
    const seen = watch(bob.room.list('cards').feed());
    await bob.room.list('cards').add({ title: 'Before' }, CONFIRMED);
    via.cut();
    await alice.room.setRole(bob.pub, 'admin');
    await bob.room.list('cards').add({ title: 'Offline' });
    via.heal();
    await watch(alice.room.list('cards').feed()).shows(['Before', 'Offline'], titleOf);
    await until(() => bob.room.get().role === 'admin');
    await alice.room.setRole(bob.pub, 'viewer');
    await until(() => !bob.room.can('add', 'cards'));
    await expectRefusal(bob.room.list('cards').add({ title: 'After' }), 'outside-policy');
    await alice.room.list('cards').add({ title: 'Later' });
    await seen.shows(['Before', 'Offline', 'Later'], titleOf);
  });

  it('read nothing new after a removal, and cannot return with an older token for any role', async () => {
    const { kind, alice, join } = await scene();
    const older = await alice.room.invite('viewer', tomorrow());
    const bob = await join('editor');
    await bob.room.list('cards').add({ title: 'Before' }, CONFIRMED);
    const [seen, mine] = [watch(bob.room.list('cards').feed()), watch(kind.mine(bob.gun))];
    await mine.shows([alice.room.id], ({ key }) => key);
    expect(await alice.room.remove(bob.pub)).to.deep.equal({ relayed: true });
    await alice.room.list('cards').add({ title: 'After' }, CONFIRMED);
    await mine.shows([]);
    await expectRefusal(bob.room.list('cards').add({ title: 'Back' }), 'revoked');
    for (const token of [older, bob.token]) await expectRefusal(kind.join(bob.gun, token), 'revoked');
    await seen.shows(['Before'], titleOf);
    await watch(alice.room.formerMembers).shows([{ isBlocked: false }]);
    await kind.join(bob.gun, await alice.room.invite('viewer', tomorrow()));
    await seen.shows(['Before', 'After'], titleOf);
  });

  it('lose their items and their deletions while they are blocked', async () => {
    const { kind, alice, join } = await scene();
    const [bob, carol] = [await join('editor'), await join('admin')];
    const card = await alice.room.list('cards').add({ title: 'Pack' }, CONFIRMED);
    await bob.room.list('cards').add({ title: 'Spam' });
    await bob.room.list('cards').delete(card, CONFIRMED);
    const seen = watch(alice.room.list('cards').feed());
    await carol.room.block(bob.pub);
    await seen.shows(['Pack'], titleOf);
    await until(() => bob.room.get().status === 'blocked');
    await expectRefusal(kind.join(bob.gun, await alice.room.invite('viewer', tomorrow())), 'blocked');
    await carol.room.unblock(bob.pub);
    await seen.shows(['Spam'], titleOf);
    await until(() => bob.room.get().role === 'editor');
  });

  for (const role of ['editor', 'admin']) {
    it(`keep their name while they are blocked as an ${role}, so that they can be unblocked by it`, async () => {
      const { alice, join, elsewhere } = await scene();
      const [bob, carol] = [await join(role), await join('admin')];
      const blocker = role === 'admin' ? alice : carol;
      await bob.room.setName('Bob');
      const members = watch(blocker.room.members);
      await until(() => members.get().items.some(({ value }) => value.name === 'Bob'));
      await blocker.room.block(bob.pub);
      const former = watch((await elsewhere(alice)).room.formerMembers);
      await former.shows([{ isBlocked: true, name: 'Bob' }]);
      await blocker.room.unblock(bob.pub);
      await former.shows([]);
    });
  }

  it('stay when the admin who let them in is blocked', async () => {
    const { alice, join, elsewhere } = await scene();
    const bob = await join('admin');
    const carol = await join('editor', { inviter: bob });
    await bob.room.list('cards').add({ title: "Bob's" });
    await carol.room.list('cards').add({ title: "Carol's" }, CONFIRMED);
    await alice.room.block(bob.pub);
    const { room } = await elsewhere(carol);
    const [members, cards] = [watch(room.members), watch(room.list('cards').feed())];
    await members.shows(rolesOf([alice, 'admin'], [carol, 'editor']), asRole);
    await cards.shows(["Carol's"], titleOf);
    await watch(room.invitations).shows(['admin'], ({ value }) => value.role);
    await expectRefusal(bob.room.remove(carol.pub), 'blocked');
    await alice.room.unblock(bob.pub);
    await members.shows(rolesOf([alice, 'admin'], [bob, 'admin'], [carol, 'editor']), asRole);
    await cards.shows(["Bob's", "Carol's"], titleOf);
  });

  it('are managed by admins, and admins by the owner alone', async () => {
    const { alice, join, elsewhere } = await scene();
    const [bob, carol, dave] = [await join('admin'), await join('admin'), await join('editor')];
    for (const attempt of [
      () => dave.room.invite('viewer', tomorrow()),
      () => dave.room.remove(bob.pub),
      () => bob.room.invite('admin', tomorrow()),
      () => bob.room.setRole(dave.pub, 'admin'),
      () => bob.room.setRole(carol.pub, 'viewer'),
      () => bob.room.remove(carol.pub),
      () => bob.room.block(carol.pub),
      () => bob.room.block(alice.pub),
      () => bob.room.handOver(bob.pub),
      () => bob.room.erase(),
      () => alice.room.leave(),
    ])
      await expectRefusal(attempt(), 'outside-policy');
    await bob.room.setRole(dave.pub, 'viewer');
    const all = rolesOf([alice, 'admin'], [bob, 'admin'], [carol, 'admin'], [dave, 'viewer']);
    await watch((await elsewhere(dave)).room.members).shows(all, asRole);
  });

  it('join once with an invitation for one use, and not with a revoked one', async () => {
    const { kind, alice, join, person } = await scene();
    const bob = await join('admin');
    await alice.room.revoke(bob.token);
    const terms = { ...tomorrow(), once: true };
    const [once, ended] = [
      await alice.room.invite('viewer', terms),
      await alice.room.invite('editor', tomorrow()),
    ];
    const [carol, dave] = [await person(), await person()];
    const invitations = watch(bob.room.invitations);
    await kind.join(carol.gun, once);
    await kind.join(carol.gun, once);
    await invitations.shows(['editor'], ({ value }) => value.role);
    await bob.room.revoke(invitations.get().items[0].key);
    await invitations.shows([]);
    for (const token of [once, ended, bob.token]) await expectRefusal(kind.join(dave.gun, token), 'revoked');
    await expectRefusal(kind.join(dave.gun, once.slice(0, -9)), 'malformed');
    await expectRefusal(defineRoom({ ...KANBAN, name: 'other' }).join(dave.gun, once), 'malformed');
    await watch(bob.room.members).shows(rolesOf([alice, 'admin'], [bob, 'admin'], [carol, 'viewer']), asRole);
  });

  it('leave with or without their own items, deleted ones included', async () => {
    const { kind, alice, join, relay } = await scene();
    const [bob, carol] = [await join('viewer'), await join('viewer')];
    const cards = [
      await alice.room.list('cards').add({ title: 'Kept' }),
      await alice.room.list('cards').add({ title: 'Gone' }),
    ];
    await carol.room.list('comments', cards[0]).add({ text: "Carol's" });
    for (const card of cards) await bob.room.list('comments', card).add({ text: 'A secret' });
    await bob.room
      .list('comments', cards[0])
      .delete(await bob.room.list('comments', cards[0]).add({ text: 'A secret' }));
    await alice.room.list('cards').delete(cards[1], CONFIRMED);
    await Promise.all([bob.room.leave({ erase: true }), carol.room.leave()]);
    await watch(alice.room.list('comments', cards[0]).feed()).shows([{ text: "Carol's" }]);
    await watch(alice.room.members).shows(rolesOf([alice, 'admin']), asRole);
    await watch(kind.mine(carol.gun)).shows([]);
    await until(() => !JSON.stringify(relay.graph()).includes('A secret'));
  });

  it('find their rooms on every device, and strangers do not', async () => {
    const { kind, alice, person } = await scene();
    const second = await kind.create(alice.gun, { title: 'Trip', name: 'Alice' });
    const rooms = [
      [alice.room.id, {}],
      [second.id, { title: 'Trip' }],
    ].sort();
    const phone = await person({ pair: alice.pair });
    await watch(kind.mine(phone.gun)).shows(rooms, ({ key, value }) => [key, value]);
    const room = await kind.open(phone.gun, second.id);
    expect(room.get()).to.include({ isOwner: true, title: 'Trip' });
    expect(await room.invite('admin', tomorrow())).to.be.a('string');
    const stranger = await person();
    const peek = watch(stranger.handle.feed(stranger.gun.get(`~${alice.pub}/certify-rooms/-kanban/mine`)));
    await until(() => peek.get().status === 'refused');
    await expectRefusal(kind.open(phone.gun, stranger.pub), 'malformed');
  });

  it('hand a room over, and erase it', async () => {
    const { kind, alice, join, elsewhere, relay, person } = await scene();
    const [bob, carol] = [await join('viewer'), await join('viewer')];
    await alice.room.list('cards').add({ title: 'A secret' }, CONFIRMED);
    await alice.room.handOver(bob.pub);
    await expectRefusal(alice.room.erase(), 'outside-policy');
    await alice.room.leave();
    const { room, gun } = await elsewhere(bob);
    expect(room.get()).to.include({ isOwner: true, role: 'admin' });
    await room.erase();
    await until(() => carol.room.get().status === 'erased');
    await expectRefusal(kind.open((await person()).gun, room.id), 'erased');
    for (const each of [gun, carol.gun]) await watch(kind.mine(each)).shows([]);
    await until(() => !JSON.stringify(relay.graph()).includes('A secret'));
  });
});
