import { expect } from 'chai';
import { onDisk, pairs } from '../support/peers.mjs';
import { until } from '../support/wait.mjs';
import { asRole, CONFIRMED, rolesOf, scene, tomorrow, watch } from './support.mjs';

/** Cuts a device off as soon as a relay has confirmed this many of its fields. */
function cutAfter(count, { handle }, proxy) {
  let confirmed = 0;
  handle.on('confirm', () => ++confirmed === count && proxy.cut());
  return until(() => proxy.down);
}

describe('a room among interruptions', () => {
  it('is created offline, with items and an invitation, and works once its owner connects', async () => {
    const { kind, person, flaky } = await scene();
    flaky.cut();
    const [alice, bob] = [await person({ via: flaky, ...onDisk() }), await person()];
    const room = await kind.create(alice.gun, { title: 'Trip' });
    await room.list('cards').add({ title: 'Pack' });
    const token = await room.invite('viewer', tomorrow());
    flaky.heal();
    await until(() => alice.handle.stats().trustedConnections && !alice.handle.pending().length);
    const bobs = await kind.join(bob.gun, token);
    expect(bobs.get()).to.include({ role: 'viewer', title: 'Trip', owner: alice.pub });
    await watch(bobs.list('cards').feed()).shows([{ title: 'Pack' }]);
  });

  for (const count of [1, 8])
    it(`is created again after a device was lost ${count} fields into creating it`, async () => {
      const { kind, person, flaky } = await scene();
      const lost = await person({ via: flaky });
      kind.create(lost.gun).catch(() => {});
      await cutAfter(count, lost, flaky);
      const { gun } = await person({ pair: lost.pair });
      const room = await kind.create(gun);
      await room.list('cards').add({ title: 'Pack' }, CONFIRMED);
      await watch(kind.mine(gun)).shows([room.id], ({ key }) => key);
    });

  for (const count of [1, 2])
    it(`is joined again with an invitation for one use, after ${count} of the join's fields`, async () => {
      const { kind, alice, person, flaky } = await scene();
      const token = await alice.room.invite('editor', { ...tomorrow(), once: true });
      const lost = await person({ via: flaky });
      kind.join(lost.gun, token).catch(() => {});
      await cutAfter(count, lost, flaky);
      const bob = await person({ pair: lost.pair });
      const room = await kind.join(bob.gun, token);
      await watch(room.members).shows(rolesOf([alice, 'admin'], [bob, 'editor']), asRole);
      await watch(kind.mine(bob.gun)).shows([room.id], ({ key }) => key);
    });

  it('takes a removal that its admin made offline before their next post', async () => {
    const { alice, join, flaky } = await scene();
    const [bob, carol] = [await join('admin', { via: flaky, ...onDisk() }), await join('viewer')];
    const seen = watch(carol.room.list('cards').feed());
    flaky.cut();
    await until(() => !bob.handle.stats().connections);
    expect(await bob.room.remove(carol.pub)).to.deep.equal({ relayed: false });
    await bob.room.list('cards').add({ title: 'After' });
    flaky.heal();
    await watch(alice.room.list('cards').feed()).shows([{ title: 'After' }]);
    await until(() => carol.room.get().status === 'removed');
    expect(seen.get().items).to.deep.equal([]);
  });

  it("leaves a member's list of rooms when it is erased, even on a device that has not opened it", async () => {
    const { kind, alice, join, person, flaky } = await scene();
    const bob = await join('viewer', { via: flaky });
    flaky.cut();
    const mine = watch(kind.mine((await person({ pair: bob.pair })).gun));
    await mine.shows([{}]);
    await alice.room.erase();
    await mine.shows([]);
  });

  it('lists 200 members whom an admin added by key', async () => {
    const { alice, elsewhere } = await scene();
    const added = await pairs(200);
    await Promise.all(added.map((pair) => alice.room.setRole(pair, 'viewer')));
    const { room } = await elsewhere({ pair: added[0] });
    await watch(room.members).shows(
      rolesOf([alice, 'admin'], ...added.map((pair) => [pair, 'viewer'])),
      asRole,
    );
  });
});
