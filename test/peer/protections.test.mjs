// What a protection covers, who reads past it, and the lists that stay open in it.
import { expect } from 'chai';
import { expectCode } from '../support/refusal.mjs';
import { graphOf, keyPair } from '../support/signing.mjs';
import {
  alice,
  bob,
  carol,
  certificate,
  expectTaken,
  forMembers,
  handedOn,
  pointerTo,
  reading,
  scene,
  soulOf,
  START,
} from './scene.mjs';

let s;

async function protecting(path, ...fields) {
  const relay = s.host();
  await expectTaken(relay, s.protection(path), ...fields);
  return relay;
}

async function readerOf(relay, pair, cert) {
  const reader = relay.accept();
  await reader.prove('reader', pair, cert?.presented);
  return reader;
}

/** Whether the sender lets a field out to a connection, whatever was asked. */
async function isSent(host, field, to) {
  void host.peer.sender.send({ put: graphOf([field]) }, to.connection);
  await s.clock.settle();
  return to.saw(field);
}

describe('a protection', () => {
  beforeEach(() => (s = scene()));

  it('of the whole graph leaves only the account and the records', async () => {
    const fields = [s.byAlice('a/b', 1), s.byAlice('alias', 'alice'), s.revocation(reading)];
    const stranger = (await protecting('*', ...fields)).accept();
    for (const field of fields) await stranger.get(field);
    expect(fields.map((field) => stranger.saw(field))).to.deep.equal([false, true, true]);
  });

  it('is loaded before anything is sent after a restart', async () => {
    const secret = s.byAlice('files/a', 1);
    const relay = s.host({ store: (await protecting('files', secret)).store });
    const [stranger, open] = [relay.accept(), s.byAlice('open/a', 1)];
    expect(await Promise.all([secret, open].map((field) => isSent(relay, field, stranger)))).to.deep.equal([
      false,
      true,
    ]);
  });

  it('that is slow to load has at most 20,000 messages wait for a stranger', async () => {
    const relay = s.host();
    const [stranger, resume] = [relay.accept(), relay.store.stall()];
    const put = graphOf([s.byAlice('open/a', 1)]);
    for (let count = 0; count <= 20_000; count++) void relay.peer.sender.send({ put }, stranger.connection);
    resume();
    await s.clock.settle();
    expect(stranger.heard.length).to.equal(20_000);
  });

  it('keeps a key from a reader who is logged in and has no certificate', async () => {
    const secret = s.byAlice('files', 1);
    const relay = await protecting('files', secret);
    const reader = await readerOf(relay, bob);
    expectCode(await reader.get(secret), 'no-certificate');
    expect(await isSent(relay, secret, reader)).to.equal(false);
  });

  const REFUSED = {
    "is for another owner's graph": ['no-certificate', () => [certificate({ r: 'files' }, carol)]],
    "is another key's": ['no-certificate', () => [certificate({ c: carol.pub, r: 'files' })]],
    'covers another path': ['outside-policy', () => [certificate({ r: 'other' })]],
    'blocks them': ['blocked', () => [certificate({ c: '*', r: 'files', rb: bob.pub })]],
    'the owner has blocked': ['blocked', () => [reading, s.block(bob)]],
    'is for a group that they are not in': ['not-certificant', () => [forMembers({ pr: 'files' })]],
    'is for a group that they were removed from': [
      'revoked',
      () => [forMembers({ pr: 'files' }), s.entry(bob, false)],
    ],
  };
  for (const [what, [code, make]] of Object.entries(REFUSED))
    it(`refuses a reader whose certificate ${what}`, async () => {
      const [[cert, ...records], secret] = [make(), s.byAlice('files/a', 1)];
      const reader = await readerOf(await protecting('files', secret, ...records), bob, cert);
      for (const place of [secret, { soul: secret.soul }]) expectCode(await reader.get(place), code);
      expect(reader.saw(secret)).to.equal(false);
    });

  it('lets a reader have the pointers on the way to their place, and no other value there', async () => {
    const relay = await protecting('files');
    const reader = await readerOf(relay, bob, certificate({ r: 'files/bob' }));
    expect(await isSent(relay, s.byAlice('files', 'secret'), reader)).to.equal(false);
    expect(await isSent(relay, s.byAlice('files', pointerTo('files')), reader)).to.equal(true);
  });

  it("holds each field to the dates of a reader's rule", async () => {
    const relay = await protecting('files');
    const reader = await readerOf(relay, bob, certificate({ r: { '#': 'files', '>': START - 100 } }));
    expect(await isSent(relay, s.byAlice('files/old', 1, -200), reader)).to.equal(false);
    expect(await isSent(relay, s.byAlice('files/new', 1), reader)).to.equal(true);
  });

  it('keeps protected keys and hashes out of the reads and answers that a stranger is passed', async () => {
    const relay = await protecting('files');
    const [stranger, root] = [relay.accept(), `~${alice.pub}`];
    const put = graphOf([s.byAlice('files', 1), s.byAlice('name', 1)]);
    for (const message of [{ get: { '#': soulOf('files'), '.': 'a' } }, { get: { '#': root } }, { put }])
      await relay.peer.sender.send({ ...message, '##': 5 }, stranger.connection);
    expect(stranger.heard.map(({ get }) => get?.['#'])).to.deep.equal([root, undefined]);
    for (const message of stranger.heard) expect(message).to.not.have.property('##');
  });
});

describe('a blocklist in a protected path', () => {
  beforeEach(() => (s = scene()));

  const listed = certificate({ c: '*', w: 'files/lists', wb: 'files/lists/banned' });
  const flag = (path) => s.byAlice(`${path}/${carol.pub}`, true);

  async function watcherOf(relay, place, { presented }) {
    const watcher = relay.accept();
    await watcher.prove('reader', bob, certificate({ r: 'files/other' }).presented);
    await watcher.get(place, { watch: { namedBy: { ...presented.certificates[0] } } });
    return watcher;
  }

  it('shows one entry at a time to a writer who names it, and neither the list nor anything else', async () => {
    const fields = [flag('files/lists/banned'), s.byAlice('files/lists/banned/note', 'secret')];
    const relay = await protecting('files', ...fields);
    const lister = await watcherOf(relay, { soul: fields[0].soul }, listed);
    expect(fields.map((field) => lister.saw(field))).to.deep.equal([false, false]);
    expect(lister.heard.at(-1)).to.include({ withheld: true });
    const seen = async (field) => (await watcherOf(relay, field, listed)).saw(field);
    expect([await seen(fields[0]), await seen(fields[1])]).to.deep.equal([true, false]);
  });

  it('shows no value on the way to it that is not a pointer', async () => {
    const secret = s.byAlice('files/lists', 'secret');
    expect((await watcherOf(await protecting('files', secret), secret, listed)).saw(secret)).to.equal(false);
  });

  it("opens no node that a member's pointer leads to", async () => {
    const vote = flag('files/votes');
    const relay = await protecting(
      'files',
      vote,
      s.signed('files/lists/banned', pointerTo('files/votes'), bob, listed),
    );
    expect((await watcherOf(relay, vote, listed)).saw(vote)).to.equal(false);
  });

  it("opens no node that another owner's certificate names", async () => {
    const [vote, bobs] = [flag('files/votes'), certificate({ w: 'a', wb: soulOf('files/votes') }, bob)];
    expect((await watcherOf(await protecting('files', vote), vote, bobs)).saw(vote)).to.equal(false);
  });

  it("is not kept open by a delegate's word once the owner has pointed elsewhere", async () => {
    const entry = flag('files/lists/banned');
    const [relay, chain] = [
      await protecting('files', entry),
      handedOn({ wb: 'files/lists/banned' }, { wb: entry.soul }),
    ];
    expect((await watcherOf(relay, entry, chain)).saw(entry)).to.equal(true);
    await expectTaken(relay, s.byAlice('files/lists/banned', pointerTo('files/lists/new')));
    expect((await watcherOf(relay, entry, chain)).saw(entry)).to.equal(false);
  });

  it("shows nothing in a group's node that is no entry", async () => {
    const secrets = [
      s.byAlice('members/note', null),
      s.entry(carol, 'secret'),
      s.entry(alice, pointerTo('secret')),
    ];
    const relay = await protecting('members', ...secrets, s.entry(bob));
    for (const secret of secrets)
      expect((await watcherOf(relay, secret, forMembers())).saw(secret)).to.equal(false);
  });

  it("closes a group's node once the owner has pointed elsewhere", async () => {
    const entry = s.entry(bob);
    const relay = await protecting('members', entry);
    expect((await watcherOf(relay, entry, forMembers())).saw(entry)).to.equal(true);
    await expectTaken(relay, s.byAlice('members', pointerTo('other')));
    expect((await watcherOf(relay, entry, forMembers())).saw(entry)).to.equal(false);
  });

  it('closes the pointers of a way that no longer leads to it', async () => {
    const pointer = s.byAlice('files/lists/banned', pointerTo('files/old'));
    const relay = await protecting('files', pointer);
    expect((await watcherOf(relay, pointer, listed)).saw(pointer)).to.equal(true);
    await expectTaken(relay, s.byAlice('files/lists', pointerTo('files/moved')));
    expect((await watcherOf(relay, pointer, listed)).saw(pointer)).to.equal(false);
  });

  it('is closed again once the owner has pointed elsewhere', async () => {
    const entry = flag('files/lists/banned');
    const relay = await protecting('files', entry);
    await watcherOf(relay, entry, listed);
    await expectTaken(relay, s.byAlice('files/lists/banned', pointerTo('files/lists/new')));
    expect((await watcherOf(relay, entry, listed)).saw(entry)).to.equal(false);
  });
});

describe("a relay that has not heard an owner's protections", () => {
  beforeEach(() => (s = scene()));

  async function expectUnserved(relay, field) {
    const stranger = relay.accept();
    const id = await stranger.send({ get: { '#': field.soul } });
    await s.clock.advance(3000);
    expectCode(stranger.answersTo(id)[0], 'unavailable');
    expect([relay.store.has(field), stranger.saw(field)]).to.deep.equal([true, false]);
  }

  it('does not take old data for a graph that starts here', async () => {
    const [relay, field] = [s.host(), s.byAlice('open/a', 1, -3_600_000)];
    relay.name();
    await expectTaken(relay, field);
    await expectUnserved(relay, field);
  });

  it('takes no graph to start here once it has met its peer', async () => {
    const [relay, field] = [s.host(), s.byAlice('open/a', 1)];
    relay.name().open().close();
    await expectTaken(relay, field);
    await expectUnserved(relay, field);
  });

  it('waits for every peer that it has asked, and then tells its readers to ask again', async () => {
    const [relay, field] = [s.host(), s.byAlice('open/a', 1)];
    relay.store.fields.merge(field);
    relay.trustedPeer();
    const slow = relay.name('ws://127.0.0.1:2/gun').open();
    const reader = await readerOf(relay, bob);
    await reader.get(field);
    await expectUnserved(relay, field);
    expect(reader.told('again')).to.have.length(0);
    await slow.answerWatches();
    await s.clock.advance(1000);
    expect(reader.told('again')).to.have.length(1);
  });

  it('is not made sure by a new write, once a trusted relay has left it in doubt', async () => {
    const identity = keyPair();
    const first = s.host({ trust: [identity.pub] });
    const trusted = first.accept();
    await trusted.prove('relay', identity);
    await trusted.offer(s.byAlice('open/a', 1));
    await s.clock.advance(2000);
    const [relay, field] = [s.host({ store: first.store }), s.byAlice('open/b', 1)];
    relay.name();
    await expectTaken(relay, field);
    await expectUnserved(relay, field);
  });

  it('serves nothing while a relay that dialled it owes the answer', async () => {
    const [identity, field] = [keyPair(), s.byAlice('open/a', 1)];
    const relay = s.host({ trust: [identity.pub] });
    relay.store.fields.merge(field);
    await relay.accept().prove('relay', identity);
    await expectUnserved(relay, field);
  });
});

describe("a relay's outbox", () => {
  beforeEach(() => (s = scene()));

  it('keeps protected data until the peer has shown that it has the plugin', async () => {
    const [host, secret] = [s.host({ identity: keyPair() }), s.byAlice('files/a', 1)];
    const peer = host.trustedPeer();
    await s.clock.advance(1000);
    await expectTaken(host, s.protection('files'));
    await host.accept().get(secret);
    await expectTaken(host, secret);
    expect(peer.saw(secret)).to.equal(false);
    await peer.tell('welcome');
    expect(peer.saw(secret)).to.equal(true);
  });
});
