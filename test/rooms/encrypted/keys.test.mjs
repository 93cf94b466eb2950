// Who gets an encrypted room's keys, behind an honest relay.
import { expect } from 'chai';
import { pairs } from '../../support/peers.mjs';
import { past, until } from '../../support/wait.mjs';
import { expectRefusal, tomorrow, watch } from '../support.mjs';
import { encryptedScene, goOffline, hearsOfRemoval, post, sees, seesWaiting } from './scene.mjs';

describe("an encrypted room's keys", function () {
  this.timeout(60_000);

  it('reach a newcomer and their second device while every admin is away, the earlier ones too', async () => {
    const { kind, alice, person, flaky } = await encryptedScene();
    const owner = await person({ via: flaky });
    owner.room = await kind.create(owner.gun, { title: 'Trip' });
    await post(owner, 'First key');
    await owner.room.remove(alice.pub);
    await post(owner, 'Second key');
    const token = await owner.room.invite('editor', tomorrow());
    await goOffline(owner, flaky);

    const bob = await person();
    bob.room = await kind.join(bob.gun, token, { name: 'Bob' });
    expect(bob.room.get()).to.include({ hasKey: true, title: 'Trip' });
    await post(bob, 'Joined');
    const phone = await person({ pair: bob.pair });
    phone.room = await kind.open(phone.gun, owner.room.id);
    await post(phone, 'Phone');
    for (const device of [bob, phone]) await sees(device, 'First key', 'Second key', 'Joined', 'Phone');
  });

  it('reach a member who was added by key, and who has never opened the room', async () => {
    const { alice, elsewhere, person, expectReaders, stored } = await encryptedScene();
    const card = await post(alice, 'Pack');
    const bob = await person();
    await new Promise((done) => void bob.gun.user().put({ epub: bob.pair.epub }, done, { confirm: 'relay' }));
    await alice.room.setRole(bob.pub, 'viewer');
    expect(stored('--kanban/profiles')).not.to.have.property(bob.pub);
    expectReaders(card, alice, bob);
    await sees(await elsewhere(bob), 'Pack');
  });

  it('reach a member whose account has no epub once they open the room', async () => {
    const { alice, elsewhere } = await encryptedScene();
    await post(alice, 'Pack');
    const [pair] = await pairs(1);
    await alice.room.setRole(pair.pub, 'viewer');
    await seesWaiting(alice, pair);
    await sees(await elsewhere({ pair }), 'Pack');
    await seesWaiting(alice);
  });

  it('change after a departure, once an admin is online', async () => {
    const { kind, person, join, flaky } = await encryptedScene();
    const inviter = await person({ via: flaky });
    inviter.room = await kind.create(inviter.gun);
    const [bob, carol] = await Promise.all([join('editor', { inviter }), join('editor', { inviter })]);
    await goOffline(inviter, flaky);
    await carol.room.leave();
    await hearsOfRemoval(bob, carol);
    await expectRefusal(post(bob, 'Too early'), 'no-key');
    expect(bob.room.get().hasKey).to.equal(false);
    flaky.heal();
    await until(() => bob.room.get().hasKey);
    await post(bob, 'After');
    await sees(inviter, 'After');
  });

  it('change with a removal, which ends the open invitations', async () => {
    const { kind, alice, join, person, expectReaders, stored } = await encryptedScene();
    const [bob, carol] = await Promise.all([join('editor'), join('viewer')]);
    const token = await alice.room.invite('viewer', tomorrow());
    await alice.room.remove(carol.pub);
    await watch(alice.room.invitations).shows([]);
    const dave = await person();
    await expectRefusal(kind.join(dave.gun, token), 'revoked');
    expect(stored('--kanban/roles/viewer')).not.to.have.property(dave.pub);
    await hearsOfRemoval(bob, carol);
    expectReaders(await post(bob, 'After'), alice, bob);
  });

  it('stop changing when two admins have seen the same departure', async () => {
    const { alice, join, epochs, expectReaders, frames } = await encryptedScene();
    const [bob, carol] = await Promise.all([join('admin'), join('viewer')]);
    await carol.room.leave();
    await until(() => epochs().length > 1);
    // Upkeep waits up to 2.1 seconds for its turn, so a longer silence shows that none is due.
    const writes = () => frames.filter((frame) => frame.includes('"put":')).length;
    await until(async () => {
      const before = writes();
      await past(Date.now() + 2500);
      return writes() === before;
    });
    expect(epochs().length).to.be.at.most(4);
    for (const admin of [alice, bob]) expectReaders(await post(admin, 'After'), alice, bob);
  });
});
