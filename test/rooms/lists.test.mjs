import { expect } from 'chai';
import { defineRoom } from '../../dist/rooms.js';
import { onDisk, startPeer } from '../support/peers.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { CONFIRMED, expectRefusal, KANBAN, scene, watch } from './support.mjs';

describe("a room's lists", () => {
  it('show each item with its author, in the order of adding', async () => {
    const { alice, join } = await scene();
    const bob = await join('editor');
    const cards = watch(bob.room.list('cards').feed());
    const first = await alice.room.list('cards').add({ title: 'Pack' });
    const second = await bob.room.list('cards').add({ title: 'Go' });
    await bob.room.list('cards').update(first, { done: true });
    await cards.shows(
      [
        [first, { done: true, title: 'Pack' }, alice.pub],
        [second, { title: 'Go' }, bob.pub],
      ],
      ({ key, value, writers }) => [key, value, writers.title],
    );
  });

  it('take from each role only what it may write', async () => {
    const { alice, join, elsewhere } = await scene();
    const bob = await join('viewer');
    const card = await alice.room.list('cards').add({ title: 'Pack' });
    await expectRefusal(bob.room.list('cards').add({ title: 'Mine' }), 'outside-policy');
    await expectRefusal(bob.room.list('cards').delete(card), 'outside-policy');
    await expectRefusal(bob.room.list('cards').erase(card), 'outside-policy');
    for (const value of [{ title: 'x'.repeat(201) }, { title: 1 }, { colour: 'red' }, { title: { a: 1 } }])
      await expectRefusal(alice.room.list('cards').add(value), 'outside-policy');
    await expectRefusal(alice.room.list('cards').add({}), 'malformed');
    await watch((await elsewhere(alice)).room.list('cards').feed()).shows([{ title: 'Pack' }]);
  });

  it("leave an own item to its author, but for an admin's erasing", async () => {
    const { alice, join } = await scene();
    const [bob, carol] = [await join('viewer'), await join('editor')];
    const card = await alice.room.list('cards').add({ title: 'Pack' });
    const comments = ({ room }) => room.list('comments', card);
    const ids = [await comments(bob).add({ text: 'One' }), await comments(bob).add({ text: 'Two' })];
    for (const other of [alice, carol]) {
      await expectRefusal(comments(other).update(ids[0], { text: 'Forged' }), 'outside-policy');
      await expectRefusal(comments(other).delete(ids[0]), 'outside-policy');
    }
    await expectRefusal(comments(carol).erase(ids[0]), 'outside-policy');
    const seen = watch(comments(carol).feed());
    await seen.shows([{ text: 'One' }, { text: 'Two' }]);
    const allowed = ({ room }) =>
      ['add', 'update', 'delete', 'erase'].filter((each) => room.can(each, 'comments', ids[0]));
    expect([alice, bob, carol].map(allowed)).to.deep.equal([
      ['add', 'erase'],
      ['add', 'update', 'delete', 'erase'],
      ['add'],
    ]);
    await comments(bob).erase(ids[0]);
    await comments(alice).erase(ids[1], CONFIRMED);
    await seen.shows([]);
  });

  it('name the role of a writer who may not erase', async () => {
    const { alice, join, elsewhere } = await scene();
    const cards = (await join('editor')).room.list('cards');
    const card = await cards.add({ title: 'Pack' }, CONFIRMED);
    const { code, message } = await cards.erase(card).catch((thrown) => thrown);
    expect(code).to.equal('outside-policy');
    expect(message).to.include('The role "editor" cannot erase this item of "cards"');
    await watch((await elsewhere(alice)).room.list('cards').feed()).shows([{ title: 'Pack' }]);
  });

  it('erase the lists in an item with it', async () => {
    const { alice, join, relay } = await scene();
    const bob = await join('viewer');
    const card = await alice.room.list('cards').add({ title: 'Pack' });
    await bob.room.list('comments', card).add({ text: 'A secret' }, CONFIRMED);
    const seen = watch(bob.room.list('comments', card).feed());
    await alice.room.list('cards').erase(card);
    await seen.shows([]);
    await expectRefusal(bob.room.list('comments', card).add({ text: 'Again' }), 'erased');
    await until(() => !JSON.stringify(relay.graph()).includes('A secret'));
  });

  it('keep a deleted item away when an offline edit arrives', async () => {
    const { alice, join, flaky: via } = await scene();
    const bob = await join('editor', { via, ...onDisk() });
    const card = await bob.room.list('cards').add({ title: 'Pack' }, CONFIRMED);
    via.cut();
    await alice.room.list('cards').delete(card, CONFIRMED);
    await bob.room.list('cards').update(card, { title: 'Repack' });
    await bob.room.list('cards').add({ title: 'Last' });
    via.heal();
    await watch(alice.room.list('cards').feed()).shows([{ title: 'Last' }]);
  });

  it('are kept from strangers in a private room, and open to them in a public one', async () => {
    for (const privacy of ['members', 'public']) {
      const { kind, alice, person, relay } = await scene({ privacy });
      const card = await alice.room.list('cards').add({ title: 'Pack' }, CONFIRMED);
      for (const { gun } of [await person(), await startPeer(relay)]) {
        const room = await kind.open(gun, alice.room.id);
        const cards = watch(room.list('cards').feed());
        await cards.shows(privacy === 'public' ? [{ title: 'Pack' }] : []);
        expect(cards.get().status).to.equal(privacy === 'public' ? 'current' : 'refused');
        expect(room.get()).to.include({ status: 'visitor', role: undefined });
        await expectRefusal(
          room.list('cards').add({ title: 'Hi' }),
          gun.user().is ? 'not-certificant' : 'not-logged-in',
        );
      }
      const answer = await (
        await connect(relay)
      ).get({ soul: `~${alice.room.id}/cards/${card}`, key: 'title' });
      expect(JSON.stringify(answer ?? '').includes('Pack')).to.equal(privacy === 'public');
    }
  });

  it('open offline from the copy on the device, and take writes', async () => {
    const { kind, alice, join, person, flaky: via } = await scene();
    const disk = onDisk();
    const bob = await join('editor', { via, ...disk });
    await alice.room.list('cards').add({ title: 'Pack' });
    await bob.room.list('cards').add({ title: 'Go' }, CONFIRMED);
    await watch(bob.room.list('cards').feed()).shows([{ title: 'Pack' }, { title: 'Go' }]);
    via.cut();
    const reloaded = await person({ pair: bob.pair, via, ...disk });
    const room = await kind.open(reloaded.gun, alice.room.id);
    expect(room.get()).to.include({ role: 'editor', owner: alice.pub });
    await room.list('cards').add({ title: 'Return' });
    await watch(room.list('cards').feed()).shows(['Pack', 'Go', 'Return'], ({ value }) => value.title);
    await expectRefusal(kind.open((await person({ via })).gun, alice.room.id), 'unavailable');
    via.heal();
    await watch(alice.room.list('cards').feed()).shows(['Pack', 'Go', 'Return'], ({ value }) => value.title);
  });

  it("follow a changed definition after the owner's next open, and keep their items", async () => {
    const { kind, alice, join, person } = await scene();
    const bob = await join('editor');
    await bob.room.list('cards').add({ title: 'Pack' }, CONFIRMED);
    const cards = {
      fields: { title: { type: 'string', maxLength: 4 }, due: { type: 'number' } },
      write: 'editor',
    };
    const next = defineRoom({ ...KANBAN, version: 1, lists: { ...KANBAN.lists, cards } });
    const bobs = await next.open(bob.gun, alice.room.id);
    await expectRefusal(bobs.list('cards').add({ due: 1 }), 'outside-policy');
    await next.open(alice.gun, alice.room.id);
    await kind.open((await person({ pair: alice.pair })).gun, alice.room.id);
    await until(() =>
      bobs
        .list('cards')
        .add({ due: 1 }, CONFIRMED)
        .catch(() => false),
    );
    await expectRefusal(bob.room.list('cards').add({ title: 'Too long now' }), 'outside-policy');
    await watch(alice.room.list('cards').feed()).shows([{ title: 'Pack' }, { due: 1 }]);
  });

  it('publish nothing when the owner opens an unchanged definition', async () => {
    const { alice, elsewhere } = await scene();
    const ids = async ({ handle }) =>
      (await handle.list(alice.room.id)).map(({ id, status }) => id + status).sort();
    const before = await ids(alice);
    expect(await ids(await elsewhere(alice))).to.deep.equal(before);
  });
});

describe('a bad definition', () => {
  const cards = (changes) => ({ lists: { cards: { ...KANBAN.lists.cards, ...changes } } });
  for (const [part, changes] of Object.entries({
    '"name"': { name: 'a/b' },
    '"roles"': { roles: [] },
    '"a" twice': { roles: ['a', 'a'] },
    '"privacy"': { privacy: 'secret' },
    '"lists"': { lists: {} },
    '"version"': { version: 1.5 },
    '"role"': { role: 'admin' },
    'lists.auth': { lists: { auth: KANBAN.lists.cards } },
    'lists.cards.write': cards({ write: 'guest' }),
    'lists.cards.erase': cards({ erase: 'guest' }),
    'lists.cards.own': cards({ own: 'yes' }),
    'lists.cards.in': cards({ in: 'cards' }),
    'lists.cards.fields.a': cards({ fields: { a: { type: 'link' } } }),
    'lists.cards.fields: for the field "a"': cards({ fields: { a: { type: 'text' } } }),
    'lists.comments has the name of a field': {
      lists: { ...KANBAN.lists, ...cards({ fields: { comments: {} } }).lists },
    },
  }))
    it(`names ${part}`, () =>
      expect(() => defineRoom({ ...KANBAN, ...changes }))
        .to.throw(part)
        .with.property('code', 'malformed'));
});
