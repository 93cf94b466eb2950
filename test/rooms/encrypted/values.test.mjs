// What an encrypted room shows of values and epochs that were written by going round the library.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { held, onDisk, pairs, SEA } from '../../support/peers.mjs';
import { loadSource } from '../../support/source.mjs';
import { until } from '../../support/wait.mjs';
import { CONFIRMED, expectRefusal, tomorrow, watch } from '../support.mjs';
import {
  BASE,
  encryptedScene,
  goOffline,
  post,
  putCardDirectly,
  putDirectly,
  sees,
  textIn,
} from './scene.mjs';

const { source } = loadSource([
  'rooms/encryption/keys',
  'rooms/encryption/epochs',
  'rooms/encryption/values',
]);
const { RoomKey, encryptValues, fromText, writeEpoch } = source;

const keyIn = (room, token) => RoomKey.of(room, fromText(token.split('.')[1]));

async function epochWith(room, id, ...people) {
  const key = await RoomKey.random(room);
  const roster = new Map(people.map(({ pair }) => [pair.pub, pair.epub]));
  return writeEpoch(id, { key, roster, earlier: [], removed: new Map() });
}

describe("an encrypted room's records", function () {
  this.timeout(60_000);

  it('take no key from a member who is no admin', async () => {
    const { id, alice, join, stored, epochs } = await encryptedScene();
    const bob = await join('editor');
    const [name, text] = await epochWith(id, 'zz', alice, bob);
    const key = await RoomKey.random(id);
    const grant = `${key.commitment}.${await key.wrapFor(alice.pub, alice.pair.epub)}`;
    for (const [part, data] of [
      ['epochs', { [name]: text }],
      ['grants', { [alice.pub]: grant }],
    ]) {
      expect((await putDirectly(bob, id, 'profiles', `${BASE}/${part}`, data)).err).to.include(
        'outside-policy',
      );
      expect(Object.values(stored(`${BASE}/${part}`))).not.to.include.members(Object.values(data));
    }
    await putCardDirectly(bob, id, '0', await encryptValues(key, 'cards/0', bob.pub, { title: 'His key' }));
    const card = await post(alice, 'Pack');
    await sees(alice, 'no-key', 'Pack');
    expect(epochs()).to.have.length(1);
    expect(stored(`cards/${card}`).title).to.include(epochs()[0].commitment);
  });

  it("take no epub for a member from an admin, or from the room's pair", async () => {
    const { id, relay, alice, join, elsewhere, stored } = await encryptedScene();
    const [admin, bob, [other]] = await Promise.all([join('admin'), join('editor'), pairs(1)]);
    const [profile, swapped] = [`${BASE}/profiles/${bob.pub}`, { epub: other.epub }];
    expect((await putDirectly(admin, id, 'profiles', profile, swapped)).err).to.include('outside-policy');
    expect(stored(profile).epub).to.equal(bob.pair.epub);

    const kept = JSON.parse(held(relay, alice, `certify-rooms/${BASE}/pairs/${id}`))[':'];
    const pair = await SEA.decrypt(kept, alice.pair.epriv);
    await new Promise(
      (done) => void alice.gun.get(`~${id}/${profile}`).put(swapped, done, { pair, ...CONFIRMED }),
    );
    expect(stored(profile).epub).to.equal(other.epub);
    await alice.room.remove(admin.pub);
    await post(alice, 'After');
    // Bob's device signs his own epub again.
    await sees(await elsewhere(bob), 'After');
    const last = Object.values(stored(`${BASE}/epochs`)).at(-1);
    expect(JSON.parse(last).wraps[bob.pub]).to.equal('');
  });

  it('do not show a ciphertext that was moved to another item, field or writer', async () => {
    const { id, alice, join, stored } = await encryptedScene({
      lists: { cards: { fields: { title: { type: 'string' }, note: { type: 'string' } }, write: 'editor' } },
    });
    const bob = await join('editor');
    const [his, hers] = [await post(bob, 'His'), await post(alice, 'Hers')];
    await putCardDirectly(bob, id, '0', stored(`cards/${his}`));
    await putCardDirectly(bob, id, his, { note: stored(`cards/${his}`).title });
    await putCardDirectly(bob, id, hers, stored(`cards/${hers}`));
    await watch(alice.room.list('cards').feed()).shows(
      [{}, { title: 'His' }, {}].map((value) => [value, 'malformed']),
      ({ value, error }) => [value, error?.code],
    );
  });

  it('say why a value is damaged, plain or outside its fields, and show the others', async () => {
    const { id, alice, join, stored } = await encryptedScene();
    const bob = await join('editor');
    const key = await keyIn(id, bob.token);
    const encrypted = (card, values) => encryptValues(key, `cards/${card}`, bob.pub, values);
    await putCardDirectly(bob, id, '0', {
      ...(await encrypted(0, { done: true })),
      title: `${key.commitment}.!`,
    });
    await putCardDirectly(bob, id, '1', { title: 'Plain' });
    await putCardDirectly(bob, id, '2', await encrypted(2, { title: 'x'.repeat(201), done: false }));
    await putCardDirectly(bob, id, '3', await encrypted(3, { done: 'yes' }));
    await expectRefusal(post(bob, 'x'.repeat(201)), 'outside-policy');
    await post(bob, 'Sound');
    expect(Object.keys(stored('cards'))).to.have.length(5);
    const cards = watch(alice.room.list('cards').feed());
    await cards.shows([{ done: true }, {}, { done: false }, {}, { title: 'Sound' }]);
    const errors = cards.get().items.map(({ error }) => error && `${error.code}: ${error.message}`);
    [
      /^malformed.*"title" is damaged/,
      /^malformed.*not encrypted/,
      /^outside-policy.*"title"/,
      /^outside-policy.*"done"/,
    ].forEach((reason, at) => expect(errors[at]).to.match(reason));
    expect(errors[4]).to.equal(undefined);
  });

  it('report damaged epochs, and go on with a sound one', async () => {
    const { id, alice, join } = await encryptedScene();
    const [admin, bob] = await Promise.all([join('admin'), join('editor')]);
    await post(bob, 'Before');
    const named = (text) => [`zz-${createHash('sha256').update(text).digest('hex')}`, text];
    const [, sound] = await epochWith(id, 'zz', alice, admin, bob);
    const withOtherKey = JSON.stringify({ ...JSON.parse(sound), commitment: 'A'.repeat(43) });
    const damaged = Object.fromEntries([named('{'), named(withOtherKey)]);
    expect((await putDirectly(admin, id, 'epochs', `${BASE}/epochs`, damaged)).err).to.equal(undefined);
    await until(() => bob.room.get().damagedEpochs.length === 2);
    expect(bob.room.get().damagedEpochs).to.have.members(Object.keys(damaged));
    await post(bob, 'After');
    await sees(alice, 'Before', 'After');
    await sees(await join('viewer'), 'Before', 'After');
  });

  it('give a pending or refused write back to its writer, decrypted', async () => {
    const { alice, join, flaky, stored } = await encryptedScene();
    const bob = await join('editor', { via: flaky, ...onDisk() });
    await goOffline(bob, flaky);
    await alice.room.remove(bob.pub);
    const id = await bob.room.list('cards').add({ title: 'Offline', done: false });
    const writes = [{ list: 'cards', parents: [], id, value: { title: 'Offline', done: false } }];
    expect(await bob.room.writesIn(bob.handle.pending())).to.deep.equal(writes);
    flaky.heal();
    const { fields } = await until(() => bob.rejected.find((event) => event.fields));
    expect(await bob.room.writesIn(fields)).to.deep.equal(writes);
    expect(stored('cards')).to.deep.equal({});
  });

  it("leave no plain text or key in a frame, the relay's store or log, or a device's journal", async () => {
    const { kind, relay, person, join, flaky, frames, log } = await encryptedScene();
    const [inviter, disk] = [await person(), onDisk()];
    const { id } = (inviter.room = await kind.create(inviter.gun, {
      title: 'secret title',
      name: 'secret owner',
    }));
    const [bob, carol] = await Promise.all([
      join('editor', { inviter, via: flaky, ...disk }),
      join('viewer', { inviter }),
    ]);
    await carol.room.setName('secret name');
    await inviter.room.block(carol.pub);
    const tokens = [bob.token, await inviter.room.invite('viewer', tomorrow())];
    const card = await post(inviter, 'secret card');
    await sees(bob, 'secret card');
    await goOffline(bob, flaky);
    const comment = await bob.room.list('comments', card).add({ text: 'secret comment' });
    const journal = await until(() => textIn(disk.file, 'journal').includes(comment) && textIn(disk.file));
    flaky.heal();
    await watch(inviter.room.list('comments', card).feed()).shows([{ text: 'secret comment' }]);

    const keys = await Promise.all(tokens.map((token) => keyIn(id, token)));
    expect(keys[0].commitment).not.to.equal(keys[1].commitment);
    const encodings = ['base64url', 'base64', 'hex', 'latin1'];
    const secrets = [
      'secret ',
      ...keys.flatMap(({ bytes }) => encodings.map((encoding) => Buffer.from(bytes).toString(encoding))),
      ...[inviter, bob, carol].flatMap(({ pair }) => [pair.priv, pair.epriv]),
    ];
    const places = {
      journal,
      frames: frames.join(),
      store: JSON.stringify(relay.graph()) + textIn(relay.data),
    };
    for (const text of Object.values(places)) expect(text.includes(keys[1].commitment)).to.equal(true);
    expect(log).not.to.have.length(0);
    for (const [place, text] of Object.entries({ ...places, log: log.join() }))
      expect(
        secrets.filter((secret) => text.includes(secret)),
        place,
      ).to.deep.equal([]);
  });
});
