// Who may list a protected group or blocklist, and what a peer does while it has not been told a list's entry.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import {
  bob,
  carol,
  certificate,
  dave,
  expectRefused,
  expectTaken,
  forMembers,
  pointerTo,
  reading,
  scene,
  soulOf,
} from './scene.mjs';

let s;

describe('a list in a protected graph', () => {
  beforeEach(() => (s = scene()));

  const [group, blocks] = [{ soul: soulOf('members') }, { soul: soulOf('certificates/blocked') }];
  const cert = forMembers({ pr: 'files' });

  async function protecting(path, ...more) {
    const relay = s.host();
    const fields = { own: s.entry(bob), other: s.entry(carol), block: s.block(dave) };
    await expectTaken(relay, s.protection(path), ...Object.values(fields), ...more);
    return { relay, ...fields };
  }

  /** Logs in, presents a certificate if there is one, and watches a place. */
  async function watcherOf(relay, place, pair, presented) {
    const watcher = relay.accept();
    await watcher.prove('reader', pair, presented?.presented);
    await watcher.get(place, { watch: { namedBy: cert.presented.certificates[0] } });
    return watcher;
  }

  it('is listed for a member who may read, and not for a reader or a member alone', async () => {
    const { relay, other } = await protecting('*');
    const seen = [];
    for (const [pair, presented] of [[bob, cert], [bob], [dave]])
      seen.push((await watcherOf(relay, group, pair, presented)).saw(other));
    await expectTaken(relay, s.entry(bob, false, 0));
    seen.push((await watcherOf(relay, group, bob, reading)).saw(other));
    expect(seen).to.deep.equal([true, false, false, false]);
  });

  it('is not listed for a member by a plain read', async () => {
    const { relay, other } = await protecting('*');
    const member = await watcherOf(relay, { ...group, key: bob.pub }, bob, cert);
    for (const place of [group, other]) expectCode(await member.get(place), 'outside-policy');
    expect(member.saw(other)).to.equal(false);
  });

  it('gives a member who lists it nothing but entries', async () => {
    const secrets = [s.byAlice('members/note', null), s.entry(dave, 'secret')];
    const { relay, other } = await protecting('*', ...secrets);
    const member = await watcherOf(relay, group, bob, cert);
    expect([other, ...secrets].map((field) => member.saw(field))).to.deep.equal([true, false, false]);
  });

  it('stops telling a member of new entries after their removal', async () => {
    const { relay } = await protecting('*');
    const [member, later] = [await watcherOf(relay, group, bob, reading), s.entry(dave)];
    await expectTaken(relay, s.entry(bob, false, 0), later);
    expect([member.saw(later), member.told('forget').length]).to.deep.equal([false, 1]);
  });

  it('is not listed for a key that is on it, if it is a blocklist', async () => {
    const [listed, bans] = [
      certificate({ w: 'inbox', wb: 'banned' }),
      [bob, carol].map(({ pub }) => s.byAlice(`banned/${pub}`, true)),
    ];
    const { relay } = await protecting('*', ...bans);
    const watcher = relay.accept();
    await watcher.prove('reader', bob, reading.presented);
    await watcher.get({ soul: bans[0].soul }, { watch: { namedBy: listed.presented.certificates[0] } });
    expect(watcher.saw(bans[1])).to.equal(false);
  });

  it('is no longer listed once the owner has pointed elsewhere', async () => {
    const { relay, other } = await protecting('*');
    expect((await watcherOf(relay, group, bob, reading)).saw(other)).to.equal(true);
    await expectTaken(relay, s.byAlice('members', pointerTo('moved')));
    expect((await watcherOf(relay, group, bob, reading)).saw(other)).to.equal(false);
  });

  it('gives someone with no right to read only their own entry, if all is protected', async () => {
    const { relay, own, other } = await protecting('*');
    const seen = async (field) => (await watcherOf(relay, field, bob)).saw(field);
    expect([await seen(own), await seen(other)]).to.deep.equal([true, false]);
  });

  it("stops telling a reader of another's entry once their certificate is revoked", async () => {
    const { relay, other } = await protecting('*');
    const [watcher, later] = [await watcherOf(relay, other, bob, reading), s.entry(carol, false, 0)];
    await expectTaken(relay, s.revocation(reading), later);
    expect([watcher.saw(other), watcher.saw(later)]).to.deep.equal([true, false]);
  });

  it('opens no pointer at a watched key that is not on the way to a list', async () => {
    const pointer = s.entry(dave, pointerTo('secret'));
    const { relay } = await protecting('members', pointer, s.byAlice('members/note', pointerTo('secret')));
    const watcher = await watcherOf(relay, { ...group, key: 'note' }, bob);
    expect(watcher.heard.at(-1)).to.include({ withheld: true });
    expect((await watcherOf(relay, pointer, bob)).saw(pointer)).to.equal(false);
  });

  it('of everyone whom the owner blocks is kept from a stranger, in answers and in updates', async () => {
    const relay = s.host();
    const [early, late, block] = [relay.accept(), relay.accept(), s.block(dave)];
    await early.get(blocks);
    await expectTaken(relay, s.protection('*'), block);
    expectCode(await late.get(blocks), 'not-logged-in');
    const [stranger, reader] = [
      await watcherOf(relay, blocks, bob),
      await watcherOf(relay, blocks, bob, reading),
    ];
    expect([early, late, stranger, reader].map((each) => each.saw(block))).to.deep.equal([
      false,
      false,
      false,
      true,
    ]);
  });
});

describe('a relay whose trusted peer has not told it a list', () => {
  beforeEach(() => (s = scene()));

  async function withPluginPeer() {
    const relay = s.host();
    const trusted = relay.name().open();
    await trusted.tell('terms', { time: s.clock.now() });
    return { relay, trusted };
  }

  it("takes no stranger's write while that peer is there but late", async () => {
    const [{ relay }, field] = [await withPluginPeer(), s.byBob('inbox/a', 1)];
    const client = relay.accept();
    const id = await client.offer(field);
    await s.clock.advance(2000);
    expectCode(client.answersTo(id)[0], 'unavailable');
    expect(relay.store.has(field)).to.equal(false);
  });

  it('serves no protected data while that peer is there but late', async () => {
    const [{ relay }, secret] = [await withPluginPeer(), s.byAlice('files/a', 1)];
    for (const field of [s.protection('files'), secret]) relay.store.fields.merge(field);
    const reader = relay.accept();
    await reader.prove('reader', bob, reading.presented);
    await s.clock.advance(1000);
    const id = await reader.send({ get: { '#': secret.soul } });
    await s.clock.advance(10_000);
    expectCode(reader.answersTo(id)[0], 'unavailable');
    expect(reader.saw(secret)).to.equal(false);
  });

  it("asks for the writer's entry in a withheld blocklist, and refuses the write if that is withheld too", async () => {
    const blocked = soulOf('certificates/blocked');
    const withPeerThat = (withholds) => {
      const relay = s.host();
      relay.name().havingNoRecords(withholds).open();
      return relay;
    };
    const field = s.byBob('inbox/a', 1);
    await expectRefused(
      withPeerThat((get) => get['#'] === blocked),
      field,
      'unavailable',
    );
    expectOk(
      await withPeerThat((get) => get['#'] === blocked && !get['.'])
        .accept()
        .put(field),
    );
  });

  it('takes nobody for a member whose entry is withheld', async () => {
    const relay = s.host();
    relay
      .name()
      .havingNoRecords((get) => get['#'] === soulOf('members'))
      .open();
    await expectRefused(relay, s.signed('inbox/a', 1, bob, forMembers()), 'unavailable');
  });
});

describe('a stranger whose protections keep being refused', () => {
  beforeEach(() => (s = scene()));

  it('is cut off, and nothing that it has sent behind them is taken', async () => {
    const relay = s.host({ rule: ({ location }) => !location.startsWith('certificates') });
    const [client, secret] = [relay.accept(), s.byAlice('last/a', 1)];
    await client.offer(...Array.from({ length: 257 }, (_, at) => s.protection(`path${at}`)));
    await client.offer(s.protection('last'), secret);
    expect([client.connection.open, relay.store.has(secret)]).to.deep.equal([false, false]);
  });
});
