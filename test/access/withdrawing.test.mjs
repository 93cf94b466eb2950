// What a peer holds already follows the records: void fields leave, what they replaced returns, and so do they.
import { expect } from 'chai';
import { onDisk, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { past, until } from '../support/wait.mjs';
import { connect, prove, storedValue } from '../support/wire.mjs';
import { inspect } from '../../dist/index.js';

const [alice, bob, carol, dave, identity] = await pairs(5);
const cert = await SEA.certify('*', 'doc', alice);

let clock = Date.now() - 60_000;
/** Each field is dated after the one before. */
const by = (pair, path, value, under = pair === alice ? undefined : cert) =>
  fieldAt(alice, path, value, pair, under, { state: (clock += 10) });
const title = (pair, value) => by(pair, 'doc/title', value);
const setBlock = (pair, value = true) => by(alice, `certificates/blocked/${pair.pub}`, value);
const TITLE = title(alice, '');

async function write(relay, ...fields) {
  const client = await connect(relay);
  for (const field of fields) expectOk(await client.put(field));
}
const shows = (relay, value, field = TITLE) =>
  until(
    async () => JSON.stringify(await storedValue(relay, field)) === JSON.stringify(value),
    `it shows ${value}`,
  );

async function reader(relay, pair) {
  const peer = await startPeer(relay, pair);
  const withdrawn = [];
  peer.handle.on('withdraw', (event) => withdrawn.push(event));
  const seen = [];
  peer.gun
    .get(TITLE.soul)
    .get(TITLE.key)
    .on((value) => seen.push(value));
  const sees = (value) => until(() => seen.length && seen.at(-1) === value, `the reader sees ${value}`);
  return { ...peer, seen, sees, withdrawn };
}

describe('a block', () => {
  it("brings back what the writer replaced, on open screens too, and its lifting brings back the writer's", async () => {
    const relay = await startRelay();
    await write(relay, title(alice, 'Alice'), title(carol, 'Carol'), title(bob, 'Bob'));
    const early = await reader(relay);
    await early.sees('Bob');

    await write(relay, setBlock(bob));
    await early.sees('Carol');
    expect(early.seen).to.not.include(null);
    const place = { location: 'doc/title', soul: TITLE.soul, key: 'title' };
    expect(early.withdrawn).to.deep.equal([
      { owner: alice.pub, writer: bob.pub, value: 'Bob', code: 'blocked', ...place },
    ]);
    await shows(relay, 'Carol');
    await write(relay, setBlock(carol));
    await early.sees('Alice');

    const [late, plain] = [await reader(relay), await connect(relay)];
    await late.sees('Alice');
    await plain.get(TITLE);
    await write(relay, setBlock(bob, false));
    await Promise.all([early.sees('Bob'), late.sees('Bob'), until(() => plain.saw('Bob'))]);
    await shows(relay, 'Bob');
  });

  it('leaves null on a screen, and nothing at the relay, where the writer replaced nothing', async () => {
    const relay = await startRelay();
    await write(relay, title(bob, 'Bob'));
    const open = await reader(relay);
    await open.sees('Bob');
    await write(relay, setBlock(bob));
    await open.sees(null);
    await shows(relay, undefined);
    await write(relay, by(carol, 'doc/title', 'Carol'));
    await open.sees('Carol');
  });

  it("restores on the owner's own device, which hears of it before the relay does", async () => {
    const relay = await startRelay();
    await write(relay, title(alice, 'Alice'), title(bob, 'Bob'));
    const owner = await reader(relay, alice);
    await owner.sees('Bob');
    await owner.handle.block(bob.pub);
    await owner.sees('Alice');
    expect(owner.seen).to.not.include(null);
  });

  it('restores a value that the writer replaced with a node', async () => {
    const relay = await startRelay();
    await write(
      relay,
      title(alice, 'Alice'),
      title(bob, { '#': `${TITLE.soul}/title` }),
      by(bob, 'doc/title/a', 1),
    );
    const open = await reader(relay);
    await until(() => open.seen.at(-1)?.a === 1);
    await write(relay, setBlock(bob));
    await open.sees('Alice');
    await shows(relay, 'Alice');
  });

  it("restores every field through the relay's rate of reads", async () => {
    const relay = await startRelay({ certify: { rateLimit: { reads: 10 } } });
    const keys = Array.from({ length: 70 }, (_, n) => `doc/k${n}`);
    const all = (pair, value) => keys.map((key) => by(pair, key, value));
    await write(relay, ...all(alice, 'Alice'), ...all(bob, 'Bob'));
    const seen = new Map();
    (await startPeer(relay)).gun
      .get(TITLE.soul)
      .map()
      .on((value, key) => seen.set(key, value));
    const showsAll = (value) => keys.length === [...seen.values()].filter((shown) => shown === value).length;
    await until(() => showsAll('Bob'));
    await write(relay, setBlock(bob));
    await until(() => showsAll('Alice'), 'all are restored', 90_000);
  }).timeout(120_000);

  it('stops showing the node that the writer pointed to', async () => {
    const relay = await startRelay();
    const soul = `~${bob.pub}/page`;
    const page = (text) => fieldAt(bob, 'page/text', text, bob, undefined, { state: (clock += 10) });
    const owner = await startPeer(relay, alice);
    expectOk(await owner.put(alice, 'doc/page', { text: 'Alice' }));
    await write(
      relay,
      page('Bob'),
      fieldAt(alice, 'doc/page', { '#': soul }, bob, cert, { state: Date.now() }),
    );
    const peer = await reader(relay);
    const [texts, own] = [peer.follow(alice, 'doc/page/text'), []];
    await until(() => texts.at(-1) === 'Bob');
    peer.gun
      .get(soul)
      .get('text')
      .on((text) => own.push(text));

    await write(relay, setBlock(bob));
    await until(() => texts.at(-1) === 'Alice');
    // By this answer, the reader has had those to its search.
    await peer.once(alice, 'doc/page');
    await write(relay, page('more'));
    await until(() => own.includes('more'));
    expect(texts).to.not.include('more');
    await write(relay, setBlock(bob, false));
    await until(() => texts.at(-1) === 'more');
    await write(relay, page('again'));
    await until(() => texts.at(-1) === 'again');
  });

  it("leaves others' data reachable through the writer's pointers", async () => {
    const relay = await startRelay();
    const pointer = { '#': TITLE.soul };
    await write(
      relay,
      by(carol, 'doc', pointer),
      title(carol, 'Carol'),
      by(bob, 'doc', pointer),
      setBlock(bob),
    );
    expect(await (await startPeer(relay)).read(alice, 'doc/title')).to.equal('Carol');
  });

  it('holds after restarts, and so does its lifting', async () => {
    const relay = await relayProcess();
    await write(relay, title(alice, 'Alice'), by(alice, 'flushed', 1));
    await relay.restart();
    await write(relay, title(bob, 'Bob'), by(alice, 'flushed', 2), setBlock(bob));
    await relay.restart();
    await shows(relay, 'Alice');
    const open = await reader(relay);
    await open.sees('Alice');
    await write(relay, setBlock(bob, false));
    await open.sees('Bob');
  });

  it('hides and restores on a peer that stands alone', async () => {
    const peer = await startPeer(undefined, alice, onDisk());
    expectOk(await peer.put(alice, 'doc/title', 'Alice'));
    peer.gun.user().leave().auth(bob);
    expectOk(await peer.put(alice, 'doc/title', 'Bob', cert));
    peer.gun.user().leave().auth(alice);
    const seen = peer.follow(alice, 'doc/title');
    await peer.handle.block(bob.pub);
    await until(() => seen.at(-1) === 'Alice');
    await peer.handle.unblock(bob.pub);
    await until(() => seen.at(-1) === 'Bob');
  });
});

describe('what a relay keeps', () => {
  const cases = {
    'not what a writer has replaced themselves': [
      [
        [carol, 'Carol'],
        [carol, null],
        [bob, 'Bob'],
      ],
      null,
    ],
    "nothing older than the owner's write": [
      [
        [carol, 'Carol'],
        [alice, 'Alice'],
        [bob, 'Bob'],
      ],
      'Alice',
    ],
    "the owner's value behind any number of others": [
      [
        [alice, 'Alice'],
        [bob, 'Bob'],
        [bob, 'again'],
      ],
      'Alice',
    ],
  };
  for (const [name, [writes, expected]] of Object.entries(cases)) {
    for (const order of ['in order', 'in reverse']) {
      it(`is ${name}, when they arrive ${order}`, async () => {
        const relay = await startRelay();
        const fields = writes.map(([pair, value]) => title(pair, value));
        await write(relay, ...(order === 'in order' ? fields : fields.reverse()), setBlock(bob));
        await shows(relay, expected);
      });
    }
  }

  for (const keepReplaced of [0, 300]) {
    it(`of other writers goes after keepReplaced: ${keepReplaced}`, async () => {
      const relay = await startRelay({ certify: { keepReplaced } });
      await write(relay, title(alice, 'Alice'), title(carol, 'Carol'), title(bob, 'Bob'));
      await past(Date.now() + 2 * keepReplaced);
      await write(relay, setBlock(bob));
      await shows(relay, 'Alice');
    });
  }

  it('is served to nobody, and nobody can add to it', async () => {
    const relay = await startRelay();
    await write(relay, title(alice, 'REPLACED'), title(bob, 'Bob'), by(alice, 'flushed', 1));
    const stranger = await connect(relay);
    const soul = `certify-kept:${JSON.stringify([TITLE.soul, 'title'])}`;
    for (const get of [{ '#': soul }, { '#': soul, '.': alice.pub }, { '#': { '*': 'c' }, '%': 99_999 }])
      await Promise.all([stranger.ask({ get }), stranger.ask({ get, watch: {} })]);
    expectCode(await stranger.put({ soul, key: carol.pub, state: 1, value: '1 x' }), 'malformed');
    expect(stranger.saw('REPLACED')).to.equal(false);
  });
});

describe('a revocation that a write has raced', () => {
  it("withdraws that write on both sides of a partition, and keeps its writer's earlier one", async () => {
    const proxy = await startProxy();
    const first = (proxy.target = await startRelay({
      certify: { trust: [identity.pub], urls: [proxy.url] },
    }));
    const second = await startRelay({ peers: [proxy.url], certify: { identity } });
    await write(second, title(bob, 'before'));
    await shows(first, 'before');
    const open = await reader(second);
    await open.sees('before');
    proxy.cut();
    await write(first, by(alice, `certificates/revoked/${(await inspect(cert)).id}`, true));
    await write(second, title(bob, 'after'));
    await open.sees('after');
    proxy.heal();
    await open.sees('before');
    expect(open.withdrawn.map(({ code }) => code)).to.deep.equal(['revoked']);
    for (const relay of [first, second]) await shows(relay, 'before');
  });

  it("keeps that earlier one when a still older value of another writer's comes late", async () => {
    const relay = await startRelay({ certify: { trust: [identity.pub] } });
    const [oldest, before] = [title(carol, 'oldest'), title(bob, 'before')];
    const revocation = by(alice, `certificates/revoked/${(await inspect(cert)).id}`, true);
    await write(relay, title(bob, 'after'), revocation);
    const trusted = await connect(relay);
    await prove(trusted, { role: 'relay', pair: identity, url: relay.url });
    expectOk(await trusted.put(before));
    await shows(relay, 'before');
    expectOk(await trusted.put(oldest));
    await write(relay, setBlock(bob));
    await shows(relay, 'oldest');
    await write(relay, setBlock(bob, false));
    await shows(relay, 'before');
  });
});

describe('records', () => {
  const admin = dave;
  let adminCert, member;
  before(async () => {
    adminCert = await SEA.certify(admin, ['certificates', 'banned'], alice, null, { block: 'banned' });
    member = await SEA.certify('*', 'posts', alice, null, { block: 'banned' });
  });
  const ban = (pair, who, value = true) =>
    by(pair, `banned/${who.pub}`, value, pair === admin ? adminCert : undefined);
  const protect = (pair, value) =>
    by(pair, 'certificates/protected/files', value, pair === admin ? adminCert : undefined);
  const post = (pair, under = member) => fieldAt(alice, `posts/${Math.random()}`, 1, pair, under);
  const secret = by(alice, 'files/plan', 'SECRET');
  const readSecret = async (relay) => (await connect(relay)).ask({ get: { '#': secret.soul } });

  it("that restrict outlive their author's access", async () => {
    const relay = await relayProcess();
    const own = await SEA.certify(bob, 'posts', alice);
    const slot = fieldAt(alice, `certificates/${bob.pub}`, null, admin, adminCert, { state: Date.now() + 1 });
    await write(relay, secret, protect(admin, true), ban(admin, carol), slot, setBlock(admin));
    for (let restarts = 0; restarts < 2; restarts++) {
      await expectRefused(relay, post(carol), 'blocked');
      await expectRefused(relay, post(bob, own), 'revoked');
      expectCode(await readSecret(relay), 'not-logged-in');
      await relay.restart();
    }
  });

  const liftings = [
    ["the owner's restriction with false", alice, false],
    ["the owner's restriction with junk", alice, 'junk'],
    ["their author's own restriction", admin, false],
  ];
  for (const [what, author, value] of liftings) {
    it(`that lift ${what} are void once their author is blocked`, async () => {
      const relay = await relayProcess();
      await write(relay, secret, protect(author, true), ban(author, carol));
      await write(relay, protect(admin, value), ban(admin, carol, value));
      await expectAccepted(relay, post(carol));
      await write(relay, setBlock(admin));
      for (let restarts = 0; restarts < 2; restarts++) {
        expectCode(await readSecret(relay), 'not-logged-in');
        await expectRefused(relay, post(carol), 'blocked');
        await relay.restart();
      }
    });
  }

  it("cannot lift their own author's block", async () => {
    await expectRefused(await startRelay(), ban(admin, admin, false), 'outside-policy');
  });

  it("are looked up in the owner's graph too, for a delegate's list", async () => {
    const relay = await startRelay();
    const parent = await SEA.certify(bob, 'posts', alice);
    const delegated = await SEA.certify(carol, 'posts', bob, null, { parent, block: 'banned' });
    await expectAccepted(relay, post(carol, delegated));
    await write(relay, ban(alice, carol));
    await expectRefused(relay, post(carol, delegated), 'blocked');
  });

  it("stay in force whatever a member's way pointers say", async () => {
    const relay = await startRelay();
    const forum = await SEA.certify('*', { '*': 'forum', '+': '*' }, alice, null, { block: 'forum/banned' });
    const list = fieldAt(dave, `list/${carol.pub}`, true, dave);
    const oneKey = fieldAt(alice, 'x', 0, bob, forum, {
      key: 'forum/banned',
      value: { '#': `~${alice.pub}/forum/banned` },
      state: 1,
    });
    await write(relay, by(alice, 'forum/banned', { '#': list.soul }), list, oneKey);
    await expectRefused(relay, fieldAt(alice, `forum/${carol.pub}`, 1, carol, forum), 'blocked');
  });

  it('that restrict take effect at once however far ahead they are dated, and can still be lifted', async () => {
    const relay = await relayProcess();
    const nextYear = Date.now() + 365 * 86_400_000;
    const block = (value, state) =>
      fieldAt(alice, `certificates/blocked/${bob.pub}`, value, alice, undefined, { state });
    await expectRefused(relay, block(false, nextYear), 'future-dated');
    await write(relay, block(true, nextYear));
    await relay.restart();
    await expectRefused(relay, post(bob), 'blocked');
    expect(await (await startPeer(relay, alice)).handle.unblock(bob.pub)).to.deep.equal({ relayed: true });
    await expectAccepted(relay, post(bob));
  });

  it('flow to a relay that this one dials, unasked', async () => {
    const upstream = await startRelay();
    const accepted = [];
    upstream.certificates.on('accept', ({ location }) => accepted.push(location));
    const edge = await startRelay({ peers: [upstream.url] });
    await write(edge, title(alice, 'data'), setBlock(bob), ban(alice, carol));
    await until(() => accepted.length === 2);
    expect(accepted).to.have.members([`certificates/blocked/${bob.pub}`, `banned/${carol.pub}`]);
  });
});
