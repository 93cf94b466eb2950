// Who can see the entries of a protected group or blocklist.
import { expect } from 'chai';
import { held, scene, SEA, startPeer } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove } from '../support/wire.mjs';

/** Bob is in the team. Carol is on its blocklist, and blocked everywhere. */
async function team(...protectedPaths) {
  const people = await scene();
  const { relay, alice, bob, carol, owner } = people;
  for (const path of protectedPaths) await owner.handle.protect(path);
  const cert = await SEA.certify({ group: 'team' }, { read: 'posts', write: 'posts' }, alice, null, {
    block: 'bans',
  });
  await owner.handle.publish(cert);
  await owner.handle.add(bob, 'team');
  await owner.handle.block(carol, 'bans');
  await owner.handle.block(carol);
  const namedBy = { owner: alice.pub, text: cert.slice(3) };
  const soulOf = (path) => `~${alice.pub}/${path}`;
  /** The entries that a connection gets, by each route that could list them or by watching `key`. */
  async function entriesFor(pair, path, key) {
    const client = await connect(relay);
    if (pair) await prove(client, { pair, url: relay.url });
    await client.ask({ get: { '#': soulOf(path), '.': key }, watch: { namedBy } });
    await client.ask({ get: { '#': soulOf(path) } });
    await client.ask({ get: { '#': { '*': soulOf(path) } } });
    return client.heard.flatMap(({ put }) => Object.keys(put?.[soulOf(path)]?._['>'] ?? {}));
  }
  return { ...people, cert, entriesFor };
}

describe('a protected group or blocklist', () => {
  it('is listed for no stranger, who can still ask about one key', async () => {
    const { bob, carol, entriesFor } = await team('team', 'bans');
    expect([await entriesFor(undefined, 'team'), await entriesFor(undefined, 'bans')]).to.deep.equal([
      [],
      [],
    ]);
    expect(await entriesFor(undefined, 'team', bob.pub)).to.deep.equal([bob.pub]);
    expect(await entriesFor(undefined, 'bans', carol.pub)).to.deep.equal([carol.pub]);
  });

  it("still takes a blocked writer's post from a stranger's open screen", async () => {
    const { relay, alice, bob, owner, writer, cert } = await team('team', 'bans');
    expectOk(await writer.put(alice, 'posts/a', 'spam', cert));
    const seen = (await startPeer(relay)).follow(alice, 'posts/a');
    await until(() => seen.at(-1) === 'spam');
    await owner.handle.block(bob, 'bans');
    await until(() => seen.at(-1) === null);
  });

  it('does so too if the protection came after the screen had the list', async () => {
    const { relay, alice, bob, owner, writer, cert } = await team();
    expectOk(await writer.put(alice, 'posts/a', 'spam', cert));
    const seen = (await startPeer(relay)).follow(alice, 'posts/a');
    await until(() => seen.at(-1) === 'spam');
    await owner.handle.protect('bans');
    await owner.handle.block(bob, 'bans');
    await until(() => seen.at(-1) === null);
  });
});

describe('a wholly protected graph', () => {
  it('gives a connection with no right to read only the entries of its own key', async () => {
    const { bob, carol, entriesFor } = await team('*');
    for (const path of ['team', 'bans', 'certificates/blocked'])
      expect(await entriesFor(bob, path), path).to.deep.equal([]);
    expect(await entriesFor(carol, 'team', bob.pub)).to.deep.equal([]);
    expect(await entriesFor(bob, 'bans', carol.pub)).to.deep.equal([]);
    expect(await entriesFor(bob, 'team', bob.pub)).to.deep.equal([bob.pub]);
  });

  it('lists its group for a member who may read in it, and for no visitor', async () => {
    const { relay, alice, bob, carol, writer, cert } = await team('*');
    const visitor = await startPeer(relay);
    expect([await visitor.handle.members('team', alice), await visitor.handle.blocked(alice)]).to.deep.equal([
      [],
      [],
    ]);
    await writer.handle.present(cert, alice);
    expect(await writer.handle.members('team', alice)).to.deep.equal([bob.pub]);
    expect(await writer.handle.blocked(alice)).to.deep.equal([carol.pub]);
  });

  it('leaves it to the relay whether a pair that is not logged in is a member', async () => {
    const { relay, alice, bob, cert } = await team('*');
    const device = await startPeer(relay);
    const put = (key, pair) =>
      new Promise((done) => void device.at(alice, `posts/${key}`).put('hello', done, { cert, pair }));
    expectOk(await put('a', bob));
    expectCode(await put('b', await SEA.pair()), 'not-certificant');
    expect(held(relay, alice, 'posts/b')).to.equal(undefined);
  });
});
