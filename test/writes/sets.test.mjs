import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import 'gun/lib/unset.js';
import { pairs, scene, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, stored, storedValue } from '../support/wire.mjs';

const put = (chain, value, cert) => new Promise((resolve) => void chain.put(value, resolve, { cert }));
const heard = (chain) => new Promise((resolve) => void chain.on((value) => resolve(value)));
const soulAt = (owner, path) => `~${owner.pub}/${path}`;
const linkIn = (set, key) => ({ soul: set, key });

/** Adds an item, and resolves with its chain and key once it is stored. */
async function add(set, value, cert) {
  let chain;
  expectOk(await new Promise((resolve) => void (chain = set.set(value, resolve, { cert }))));
  return { chain, key: chain._.get };
}

async function unset(peer, set, soul) {
  const item = peer.gun.get(soul);
  await heard(item);
  set.unset(item);
}

describe("a set's item", () => {
  const rules = {
    'a string rule': () => ['list', 'list'],
    'a prefix': () => ['list', { '*': 'list' }],
    'a + rule': () => ['list', { '*': 'list', '+': '*' }],
    'a ? rule': (bob) => [`list/${bob.pub}`, { '?': 'list/*' }],
    'a path pattern': () => ['list', { '#': { '*': 'list' } }],
    'a range of keys': () => ['list', { '#': { '*': 'list' }, '.': { '>': 'a', '<': 'z' } }],
  };
  for (const [name, make] of Object.entries(rules)) {
    it(`has its soul as its key under ${name}, and is edited and removed by it`, async () => {
      const { relay, alice, bob, owner, writer } = await scene();
      const [path, policy] = make(bob);
      const cert = await SEA.certify(bob, policy, alice);
      const [set, list] = [soulAt(alice, path), writer.at(alice, path)];
      const { key } = await add(list, { text: 'one', more: { n: 1 } }, cert);
      const other = await add(list, { text: 'two' }, cert);
      expect(key.startsWith(`${set}/`)).to.equal(true);
      expect(await storedValue(relay, linkIn(set, key))).to.deep.equal({ '#': key });

      const later = await startPeer(relay, bob);
      expectOk(await put(later.at(alice, path).get(key).get('more').get('b').get('c'), 2, cert));
      expect(await storedValue(relay, { soul: `${key}/more`, key: 'n' })).to.equal(1);
      expect(await storedValue(relay, { soul: `${key}/more/b`, key: 'c' })).to.equal(2);

      expectOk(await put(list.get(key), null, cert));
      expect(await storedValue(relay, linkIn(set, key))).to.equal(null);
      await unset(owner, owner.at(alice, path), other.key);
      await until(async () => (await storedValue(relay, linkIn(set, other.key))) === null);
    });
  }

  it('hangs from a way link under a rule for one key, which neither removes it nor brings it back', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob, { '#': { '*': 'list' }, '.': 'text' }, alice);
    const set = soulAt(alice, 'list');
    const { key, chain } = await add(writer.at(alice, 'list'), { text: 'hi' }, cert);
    expectCode(await put(chain, null, cert), 'outside-policy');
    expect(await storedValue(relay, linkIn(set, key))).to.deep.equal({ '#': key });

    expectOk(await owner.put(alice, ['list', key], null));
    const byId = { ...linkIn(set, key.slice(set.length + 1)), value: { '#': key }, state: 1 };
    await expectRefused(relay, signedField({ ...byId, pair: bob, cert }), 'outside-policy');
  });

  it('is removed by exactly those who may write it', async () => {
    const { relay, alice, bob, carol, writer } = await scene();
    const cert = await SEA.certify('*', { '*': 'list', '+': '*' }, alice, null, { delegate: 'any' });
    const set = soulAt(alice, 'list');
    const { key } = await add(writer.at(alice, 'list'), { text: 'hi' }, cert);
    const removal = (held) => signedField({ ...linkIn(set, key), value: null, pair: carol, cert: held });

    // The last holder's `+` key is the owner's, which every soul in her graph starts with.
    const refused = [
      cert,
      await SEA.certify(carol, { '#': 'list', '.': { '*': '~' } }, alice),
      [cert, await SEA.certify(carol, 'list', alice)],
    ];
    for (const held of refused) await expectRefused(relay, removal(held), 'outside-policy');
    expect(key).to.include(bob.pub);
    await expectAccepted(relay, removal(await SEA.certify(carol, key.slice(key.indexOf('/') + 1), alice)));
  });

  it("is added and removed by a certificant's delegate", async () => {
    const { relay, alice, bob, carol } = await scene();
    const parent = await SEA.certify('*', { '*': 'list', '+': '*' }, alice);
    const cert = await SEA.certify(carol, 'list', bob, null, { parent });
    const { key, chain } = await add((await startPeer(relay, carol)).at(alice, 'list'), { n: 1 }, cert);
    expect(key).to.include(bob.pub);
    expectOk(await put(chain, null, cert));
    expect(await storedValue(relay, linkIn(soulAt(alice, 'list'), key))).to.equal(null);
  });

  for (const who of ['owner', 'writer']) {
    for (const waits of [true, false]) {
      it(`grows by one segment a level for the ${who}, ${waits ? 'after' : 'before'} each acknowledgement`, async () => {
        const people = await scene();
        const { relay, alice } = people;
        const cert = await SEA.certify('*', { '*': 'thread', '+': '*' }, alice);
        const [chains, acks] = [[people[who].at(alice, 'thread')], []];
        for (let depth = 0; depth < 8; depth++) {
          const replies = chains.at(-1).get('replies');
          acks.push(new Promise((resolve) => chains.push(replies.set({ depth }, resolve, { cert }))));
          acks.push(put(chains.at(-1).get('a').get('b'), { depth }, cert));
          if (waits) await Promise.all(acks);
        }
        (await Promise.all(acks)).forEach(expectOk);

        const souls = chains.slice(1).map((chain) => chain._.get);
        for (const [depth, soul] of souls.entries()) {
          if (depth) expect(soul.replace(souls[depth - 1], '')).to.match(/^\/replies\/[^/]{1,40}$/);
          expect(await storedValue(relay, { soul, key: 'depth' })).to.equal(depth);
          expect(await storedValue(relay, { soul: `${soul}/a/b`, key: 'depth' })).to.equal(depth);
        }
      });
    }
  }

  it('lies below its set, whichever way the set is reached', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const cert = await SEA.certify(bob, ['list', 'shortcut'], alice);
    const { key: post } = await add(writer.at(alice, 'list'), { tags: { first: 1 } }, cert);
    expectOk(await owner.put(alice, 'shortcut', { '#': post }));
    expectOk(await put(owner.gun.get('index').get('post'), { '#': post }));
    const ways = [
      ({ at }) => [at(alice, 'shortcut')],
      ({ gun }) => [gun.get('index').get('post')],
      ({ gun }) => [gun.get(post)],
      ({ at }) =>
        new Promise((resolve) =>
          at(alice, 'list')
            .map()
            .on(function () {
              resolve([this]);
            }),
        ),
    ];
    for (const pair of [alice, bob]) {
      for (const way of ways) {
        const [reached] = await way(await startPeer(relay, pair));
        const item = reached.get('tags').set({ n: 1 }, null, { cert });
        const early = heard(item.get('n'));
        expectOk(await put(item.get('empty'), 0, cert));
        const soul = item._.get;
        expect(soul.slice(0, soul.lastIndexOf('/'))).to.equal(`${post}/tags`);
        expect(await storedValue(relay, linkIn(`${post}/tags`, soul))).to.deep.equal({ '#': soul });
        expect(await storedValue(relay, { soul, key: 'empty' })).to.equal(0);
        expect(await early).to.equal(1);
      }
    }
  });

  it('is protected with its set, also when it was added through a link from outside', async () => {
    const { relay, alice, owner } = await scene();
    await owner.handle.protect('private');
    expectOk(await owner.put(alice, 'private/list', { first: 1 }));
    expectOk(await owner.put(alice, 'shortcut', { '#': soulAt(alice, 'private/list') }));
    const { key } = await add((await startPeer(relay, alice)).at(alice, 'shortcut'), { a: { b: 'secret' } });
    expect(await heard(owner.gun.get(`${key}/a`).get('b'))).to.equal('secret');

    const stranger = await connect(relay);
    for (const soul of [soulAt(alice, 'private/list'), key, `${key}/a`]) {
      expect((await stranger.ask({ get: { '#': soul } })).put).to.equal(undefined);
    }
  });

  it('keeps its other fields when it is edited by a writer who cannot read the set', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    await owner.handle.protect('drop');
    const cert = await SEA.certify(bob, 'drop', alice);
    const { key } = await add(writer.at(alice, 'drop'), { kept: 1 }, cert);
    expectOk(await (await startPeer(relay, bob)).put(alice, ['drop', key], { more: { n: 2 } }, cert));
    expect(await owner.read(alice, ['drop', key, 'more', 'n'])).to.equal(2);
    expect(await owner.read(alice, ['drop', key, 'kept'])).to.equal(1);
  });

  it('stays public in a public set, and keeps its node when it is written to at once', async () => {
    const { relay, owner } = await scene();
    const item = owner.gun.get('board').get('list').set({ n: 1 });
    expectOk(await put(item.get('more'), { n: 2 }));
    const soul = item._.get;
    expect(await stored(relay, linkIn('board/list', soul))).to.deep.equal({ '#': soul });
    expect(await stored(relay, { soul, key: 'more' })).to.deep.equal({ '#': `${soul}/more` });
  });

  it('is stored as it was when set was called', async () => {
    const { relay, alice, owner } = await scene();
    const item = { n: 1 };
    const added = add(owner.at(alice, 'a/list'), item);
    item.n = 2;
    expect(await storedValue(relay, { soul: (await added).key, key: 'n' })).to.equal(1);
  });

  it('is signed on a chain that was made before logging in', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const { gun } = await startPeer(relay);
    const list = gun.user().get('list');
    gun.user().auth(alice);
    const { key } = await add(list, { n: 1 });
    expect(await storedValue(relay, linkIn(soulAt(alice, 'list'), key))).to.deep.equal({ '#': key });
  });

  it('is refused on a chain that names no single node, where GUN would store it out of reach', async () => {
    const { relay, alice, owner } = await scene();
    const each = owner.at(alice, 'list').map().get('tags');
    expectCode(await new Promise((resolve) => void each.set({ n: 1 }, resolve)), 'malformed');
    expectCode(await put(each, 1), 'malformed');
    expect(relay.graph()).to.deep.equal({});
  });
});

describe('a link in a set', () => {
  it("is keyed by its soul, with the writer's key only where a + rule needs it, and is removed by its soul", async () => {
    const { relay, alice, bob, writer } = await scene();
    const cert = await SEA.certify('*', { '*': 'list', '+': '*' }, alice);
    const keys = { list: `note@${bob.pub}`, [`list/${bob.pub}`]: 'note' };
    for (const [path, key] of Object.entries(keys)) {
      expectOk(await writer.set(alice, path, { '#': 'note' }, cert));
      expect(await storedValue(relay, linkIn(soulAt(alice, path), key))).to.deep.equal({ '#': 'note' });
      expectOk(await (await startPeer(relay, bob)).put(alice, `${path}/note`, null, cert));
      expect(await storedValue(relay, linkIn(soulAt(alice, path), key))).to.equal(null);
    }
  });

  it('can be made from a chain in the same graph, before that chain is acknowledged', async () => {
    const { relay, alice, owner } = await scene();
    const item = owner.at(alice, 'all').set({ n: 1 });
    expectOk(await owner.set(alice, 'best', item));
    const soul = item._.get;
    expect(await storedValue(relay, linkIn(soulAt(alice, 'best'), soul))).to.deep.equal({ '#': soul });
  });

  it('is refused for a chain that holds no node', async () => {
    const { relay, alice, owner } = await scene();
    expectOk(await owner.put(alice, 'name', 'Alice'));
    expectCode(await owner.set(alice, 'best', owner.at(alice, 'name')), 'malformed');
    expect(await stored(relay, { soul: `~${alice.pub}`, key: 'best' })).to.equal(undefined);
  });

  it('is removed alone when its node also has a key of its own there', async () => {
    const { relay, alice, owner } = await scene();
    const set = soulAt(alice, 'list');
    expectOk(await owner.put(alice, 'list/averylongkeyindeed', { n: 1 }));
    expectOk(await owner.put(alice, ['list', `${set}/averylongkeyindeed`], null));
    expect(await storedValue(relay, linkIn(set, 'averylongkeyindeed'))).to.not.equal(null);
  });
});

describe('an item that version 0.1 stored', () => {
  const { alice, bob, certificates, items, fields } = JSON.parse(
    readFileSync(new URL('../fixtures/sets-0.1.json', import.meta.url), 'utf8'),
  );
  const removals = {
    'its key': ({ at }, { set, key }, cert) => at(alice, set).get(key).put(null, null, { cert }),
    'its soul': ({ at }, { set, soul }, cert) => at(alice, set).get(soul).put(null, null, { cert }),
    unset: (peer, { set, soul }) => unset(peer, peer.at(alice, set), soul),
  };

  for (const [name, item] of Object.entries(items)) {
    for (const [means, remove] of Object.entries(removals)) {
      it(`is read, added to, and removed by ${means}: ${name}`, async () => {
        const relay = await startRelay();
        expectOk(await (await connect(relay)).put(...fields));
        const pair = means === 'unset' || name === 'own' ? alice : bob;
        const cert = certificates[item.set];
        const peer = await startPeer(relay, pair);
        const { key } = await add(peer.at(alice, [item.set, item.key, 'replies']), { n: 2 }, cert);
        expect(key.slice(0, key.lastIndexOf('/'))).to.equal(`${item.soul}/replies`);
        expect(await peer.read(alice, [item.set, item.key, 'more', 'n'])).to.equal(1);

        const set = soulAt(alice, item.set);
        remove(await startPeer(relay, pair), item, cert);
        await until(async () => (await storedValue(relay, linkIn(set, item.key))) === null);
        if (item.key !== item.soul) expect(await stored(relay, linkIn(set, item.soul))).to.equal(undefined);
      });
    }
  }
});
