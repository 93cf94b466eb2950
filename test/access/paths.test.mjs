// `path` rules through real clients: sets, delegation, discovery, reading and feeds.
import { expect } from 'chai';
import { guard } from '../../dist/index.js';
import { listen } from '../feeds/listen.mjs';
import { held, pairs, scene, SEA, startPeer } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { failure } from '../support/wait.mjs';

const path = 'cards/*/comments/*@$writer';
const COMMENTS = { path, fields: { text: { type: 'string', maxLength: 20 } } };
const LIST = 'cards/1/comments';

describe('a path rule', () => {
  it('lets each writer add, edit and remove their own comments under any card', async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const cert = await SEA.certify('*', COMMENTS, alice);
    expect(JSON.parse(cert.slice(3)).m.v).to.equal(3);
    expectOk(await owner.set(alice, 'cards', { text: 'card' }));
    const cards = listen(writer, alice, 'cards');
    await cards.shows(['card']);
    const list = ['cards', cards.feed.get().items[0].key, 'comments'];
    const other = await startPeer(relay, carol);
    expectOk(await writer.set(alice, list, { text: 'one' }, cert));
    const { feed, shows } = listen(await startPeer(relay), alice, list);
    await shows(['one']);
    const [{ key }] = feed.get().items;
    expect(key.endsWith(`@${bob.pub}`)).to.equal(true);

    expectCode(await other.put(alice, [...list, key, 'text'], 'taken', cert), 'outside-policy');
    expectCode(await other.put(alice, [...list, key], null, cert), 'outside-policy');
    expectCode(await other.set(alice, list, { text: 'extra', more: 1 }, cert), 'outside-policy');
    expectOk(await writer.put(alice, [...list, key, 'text'], 'edited', cert));
    await shows(['edited']);
    expectOk(await other.set(alice, list, { text: 'two' }, cert));
    expectOk(await writer.put(alice, [...list, key], null, cert));
    await shows(['two']);
  });

  it("gives a delegate's scalars, objects and pointers ids with the holder's key", async () => {
    const { relay, alice, bob, carol, owner } = await scene();
    const parent = await SEA.certify(bob, { path }, alice);
    const cert = await SEA.certify(carol, { path: 'cards/1/comments/*' }, bob, null, { parent });
    expectOk(await owner.put(alice, 'notes/a', { text: 'linked' }));
    const phone = await startPeer(relay, carol);
    for (const item of ['scalar', { text: 'object' }, { '#': `~${alice.pub}/notes/a` }])
      expectOk(await phone.set(alice, LIST, item, cert));
    const { feed, shows } = listen(owner, alice, LIST);
    await shows(['scalar', 'linked', 'object']);
    expect(feed.get().items.map(({ key }) => key.split('@')[1])).to.eql([bob.pub, bob.pub, bob.pub]);
    expectCode(await phone.put(alice, `cards/2/comments/a@${bob.pub}`, 'x', cert), 'outside-policy');
    expect(held(relay, alice, `cards/2/comments/a@${bob.pub}`)).to.equal(undefined);
  });

  it('is found for the places that it covers', async () => {
    const { alice, bob, carol, owner, writer } = await scene();
    const cert = await SEA.certify('*', COMMENTS, alice);
    await owner.handle.publish(cert);
    const find = (place) => writer.handle.find(alice.pub, bob.pub, { path: `${LIST}/${place}` });
    expect(await find(`a@${bob.pub}/text`)).to.eql([cert]);
    expect(await find(`a@${bob.pub}/other`)).to.eql([]);
    expect(await find(`a@${carol.pub}/text`)).to.eql([]);
  });

  it('lets a reader have only the places that fit, in reads and in feeds', async () => {
    const { relay, alice, bob, carol, owner, writer: reader } = await scene();
    await owner.handle.protect('cards');
    const comments = { [`a@${bob.pub}`]: { text: 'mine' }, [`b@${carol.pub}`]: { text: 'secret' } };
    expectOk(await owner.put(alice, 'cards/1', { title: 'secret', comments }));
    expectOk(await owner.put(alice, ['cards', '1', `comments/c@${bob.pub}`], 'secret'));
    await reader.handle.present(await SEA.certify('*', { read: { path } }, alice), alice.pub);
    const { shows } = listen(reader, alice, LIST);
    await shows(['mine']);
    expect(await reader.read(alice, `${LIST}/a@${bob.pub}/text`)).to.equal('mine');
    for (const place of [
      'cards/1/title',
      `${LIST}/b@${carol.pub}/text`,
      ['cards', '1', `comments/c@${bob.pub}`],
    ])
      expect(await reader.once(alice, place)).to.equal(undefined);
    expectOk(await owner.put(alice, `${LIST}/d@${carol.pub}`, { text: 'secret' }));
    expectOk(await owner.put(alice, `${LIST}/e@${bob.pub}`, { text: 'new' }));
    await shows(['mine', 'new']);
    expect(JSON.stringify(reader.gun._.graph)).to.not.include('secret');
    expect(held(relay, alice, 'cards/1/title')).to.include('secret');
  });

  it('that is bad gets an error with the fix', async () => {
    const [alice] = await pairs(1);
    for (const [rule, fix] of [
      [{ path: '/cards' }, 'like "cards/*/comments"'],
      [{ path: 'cards/**' }, 'already covers all below'],
      [{ path: 'cards/$user' }, '"$writer"'],
      [{ path, '+': '*' }, 'a rule of its own'],
      [{ path, fields: { '*': {} } }, 'Name each key'],
      [{ read: COMMENTS }, 'belong in a write rule'],
      ['cards/*/comments', '{ path: "cards/*/comments" }'],
    ]) {
      const { code, message } = await failure(SEA.certify('*', rule, alice));
      expect(code).to.equal('malformed');
      expect(message).to.include(fix);
    }
  });
});

describe('the ids that set makes', () => {
  const burst = async (options, prepare) => {
    const [alice] = await pairs(1);
    const peer = await startPeer(undefined, alice, options);
    prepare?.(peer.gun);
    const list = peer.at(alice, 'list');
    return Array.from({ length: 100 }, (_, n) => list.set({ n })._.get);
  };

  it('sort in the order of a burst', async () => {
    const keys = await burst();
    expect(keys.toSorted()).to.eql(keys);
  });

  it('sort on an instance that was guarded late', async () => {
    const keys = await burst({ certify: false }, (gun) => guard(gun));
    expect(keys.toSorted()).to.eql(keys);
  });

  it("come from the application's uuid, if it has one", async () => {
    let count = 0;
    for (const key of await burst({ uuid: () => `own${count++}` })) expect(key).to.match(/\/own\d+~item$/);
  });
});
