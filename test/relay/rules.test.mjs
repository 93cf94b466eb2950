import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect } from 'chai';
import { held, pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const HOUR = 3_600_000;
const issue = (options, to = bob) => SEA.certify(to, 'inbox', alice, null, options);
const cert = await issue();
const write = (under, pair = bob, key = 'a', value = 'x') =>
  fieldAt(alice, `inbox/${key}`, value, pair, under);
const relayWith = (certify, more) => startRelay({ certify, ...more });
const PUBLIC = { soul: 'public', key: 'k', state: 5, value: 'v' };

describe("an operator's rules", () => {
  it('are all off by default', async () => {
    const relay = await startRelay();
    for (const field of [PUBLIC, write(await issue({}, '*')), fieldAt(carol, 'a', 1, carol)])
      await expectAccepted(relay, field);
  });

  it('host only the listed owners', async () => {
    const relay = await relayWith({ owners: [alice.pub] });
    await expectAccepted(relay, write(cert));
    for (const path of ['a', 'certificates/x', 'certificates/revoked/x'])
      await expectRefused(relay, fieldAt(bob, path, true, bob), 'relay-policy');
  });

  it("keep an unhosted delegate's revocations, before and after the chain is used", async () => {
    const relay = await relayWith({ owners: [alice] });
    const delegate = await startPeer(relay, bob);
    const bind = () => SEA.certify(carol, 'inbox', bob, null, { parent: cert });
    const [unused, used] = [await bind(), await bind()];
    const foreign = await SEA.certify(carol, 'inbox', bob, null, {
      parent: await SEA.certify(bob, 'inbox', carol),
    });
    expect((await failure(delegate.handle.revoke(foreign))).code).to.equal('relay-policy');
    await delegate.handle.revoke(unused);
    await expectRefused(relay, write(unused, carol), 'revoked');

    await expectAccepted(relay, write(used, carol));
    await delegate.handle.block(carol);
    await expectRefused(relay, write(used, carol, 'b'), 'blocked');
  });

  it("are not got round by a stranger's own read certificate, or by a watch on an upstream node", async () => {
    const upstream = await startRelay();
    const foreign = [
      fieldAt(carol, `list/${bob.pub}`, true, carol),
      { ...PUBLIC, key: bob.pub, value: true },
    ];
    for (const field of foreign) await expectAccepted(upstream, field);
    const relay = await relayWith({ owners: [alice], public: false }, { peers: [upstream.url] });
    const client = await connect(relay);
    const own = await SEA.certify(carol, { read: '*' }, carol, null, { block: { read: 'list' } });
    await prove(client, { pair: carol, url: relay.url, certificates: [[own, carol]] });
    expectCode(await client.put(foreign[0]), 'relay-policy');
    for (const { soul } of foreign) await client.ask({ get: { '#': soul }, watch: true });
    await until(() => relay.rejected.some(({ soul }) => soul === 'public'));
    expect(relay.graph()).to.deep.equal({});
  });

  it('close public space, and leave account creation and login working', async () => {
    const relay = await relayWith({ public: false });
    const hashed = { ...PUBLIC, soul: '#', key: await SEA.work('v', null, null, { name: 'SHA-256' }) };
    const junkAlias = { ...PUBLIC, soul: '~@junk', key: 'junk', value: { '#': 'junk' } };
    for (const field of [PUBLIC, hashed, junkAlias]) await expectRefused(relay, field, 'relay-policy');

    const [first, second] = [await startPeer(relay), await startPeer(relay)];
    const { pub } = await new Promise((done) => void first.gun.user().create('dora', 'a password', done));
    await until(() => relay.graph()['~@dora'] && relay.graph()[`~${pub}`]?.auth);
    await new Promise((done) => void second.gun.user().auth('dora', 'a password', () => done()));
    expect(second.gun.user().is.pub).to.equal(pub);
  });

  const bound = async (options) => [
    await SEA.certify(bob, 'inbox', carol, null, { parent: await issue(options, carol) }),
  ];
  const shapes = [
    [{ requireExpiry: true }, () => issue(), () => issue({ expiry: Date.now() + HOUR })],
    [
      { maxLifetime: HOUR },
      () => issue({ expiry: Date.now() + 2 * HOUR }),
      () => bound({ expiry: Date.now() + HOUR / 2 }),
    ],
    [{ maxLifetime: HOUR }, () => issue(), () => issue({ expiry: Date.now() + HOUR / 2 })],
    [{ wildcards: false }, () => issue({}, '*'), () => issue()],
    [{ maxChain: 1 }, () => bound(), () => issue()],
  ];
  for (const [n, [options, bad, good]] of shapes.entries()) {
    it(`hold certificates to ${JSON.stringify(options)} (${n + 1}), and pass nothing refused on`, async () => {
      const relay = await relayWith(options, { axe: false });
      const watcher = await connect(relay);
      await watcher.ask({ get: { '#': write(cert).soul } });
      await expectRefused(relay, write(await bad(), bob, 'a', 'REFUSED'), 'relay-policy');
      await expectAccepted(relay, write(await good(), bob, 'b', 'ACCEPTED'));
      await until(() => watcher.saw('ACCEPTED'));
      expect(watcher.saw('REFUSED')).to.equal(false);
    });
  }
});

describe("an operator's own rule", () => {
  it('sees only verified writes, with their owner, writer, location, value and certificate', async () => {
    const seen = [];
    const relay = await relayWith({ rule: (given) => seen.push(given) > 0 });
    await expectRefused(relay, write(cert, carol), 'not-certificant');
    await expectAccepted(relay, write(cert));
    await expectAccepted(relay, fieldAt(alice, 'name', 'Alice', alice));
    expect(seen).to.have.length(2);
    expect(seen[0]).to.include({ owner: alice.pub, writer: bob.pub, location: 'inbox/a', value: 'x' });
    expect(seen[0].certificate).to.include({ issuer: alice.pub, write: 'inbox' });
    expect(seen[1]).to.include({ writer: alice.pub, certificate: null });
  });

  const boom = () => {
    throw new Error('PRIVATE');
  };
  const refusing = {
    'returns false': () => false,
    'returns nothing': () => {},
    'returns something truthy': () => 1,
    'resolves to false': async () => false,
    throws: boom,
    rejects: async () => boom(),
    hangs: () => new Promise(() => {}),
  };
  for (const [name, rule] of Object.entries(refusing)) {
    it(`refuses the write when it ${name}`, async () => {
      const { err } = await expectRefused(
        await relayWith({ rule, ruleTimeout: 50 }),
        write(cert),
        'relay-policy',
      );
      expect(err).to.not.include('PRIVATE');
    });
  }

  it('gives its reason to the writer, whose callback and reject event both hear it', async () => {
    const relay = await relayWith({ rule: async ({ value }) => value !== 'spam' || 'No spam here.' });
    const writer = await startPeer(relay, bob);
    expect((await writer.put(alice, 'inbox', 'spam', cert)).err).to.equal('No spam here. [relay-policy]');
    expect(writer.rejected[0]).to.include({ source: 'relay', code: 'relay-policy', location: 'inbox' });
    expect(held(relay, alice, 'inbox')).to.equal(undefined);
    expectOk(await writer.put(alice, 'inbox', 'ham', cert));
  });
});

describe('rate limits', () => {
  const SLOW = { rate: 0.001, burst: 3 };
  const codesOf = async (client, fields) =>
    (await Promise.all(fields.map((field) => client.put(field)))).map(({ code }) => code);

  it('hold a connection to its rate before any cryptography, and leave others alone', async () => {
    const relay = await relayWith({ rateLimit: { connection: SLOW } });
    const forged = [0, 1, 2, 3].map((n) => fieldAt(alice, `k${n}`, 1, bob));
    const codes = await codesOf(await connect(relay), [...forged, write(cert)]);
    expect(codes).to.deep.equal([...Array(3).fill('bad-signature'), 'rate-limited', 'rate-limited']);
    expect(await stored(relay, write(cert))).to.equal(undefined);
    await expectAccepted(relay, write(cert));
  });

  it("hold a writer to their rate across connections, and charge nobody for another's forgeries or replays", async () => {
    const relay = await relayWith({ rateLimit: { writer: SLOW } });
    const first = write(cert);
    await expectAccepted(relay, first);
    const noise = [
      first,
      fieldAt(alice, 'inbox/a', 'old', bob, cert, { state: 5 }),
      { ...first, key: 'moved' },
    ];
    const accountKey = { soul: `~${bob.pub}`, key: 'pub', state: 5, value: bob.pub };
    await codesOf(await connect(relay), [...noise, ...noise, accountKey]);
    for (const key of ['b', 'c']) await expectAccepted(relay, write(cert, bob, key));
    await expectRefused(relay, write(cert, bob, 'd'), 'rate-limited');
    expectCode(
      await (await connect(relay)).ask({ '@': 'a-read', put: graphOf([write(cert, bob, 'd')]) }),
      'rate-limited',
    );
    await expectAccepted(relay, fieldAt(alice, 'name', 'Alice', alice));
  });

  it('refill with time', async () => {
    const client = await connect(await relayWith({ rateLimit: { connection: { rate: 5, burst: 1 } } }));
    expect(await codesOf(client, [write(cert), write(cert, bob, 'b')])).to.deep.equal([
      undefined,
      'rate-limited',
    ]);
    await until(async () => !(await client.put(write(cert, bob, 'b'))).err);
  });

  it('hold reads too', async () => {
    const client = await connect(await relayWith({ rateLimit: { reads: { ...SLOW, burst: 1 } } }));
    expect((await client.ask({ get: { '#': 'a' } })).err).to.equal(undefined);
    expectCode(await client.ask({ get: { '#': 'b' } }), 'rate-limited');
  });
});

describe('a flood', () => {
  it('stops being read while the relay is behind, starves nobody, and is answered in full', async () => {
    let release;
    const released = new Promise((resolve) => (release = resolve));
    const rule = ({ writer }) => writer !== bob.pub || released.then(() => false);
    const relay = await relayWith({ rule, ruleTimeout: 60_000 });
    let socket;
    const onSocket = (event) => ({ socket } = event);
    subscribe('net.server.socket', onSocket);
    const flooder = await connect(relay).finally(() => unsubscribe('net.server.socket', onSocket));
    const put = graphOf([write(cert, bob, 'a', 'x'.repeat(4000))]);
    const ids = new Set(Array.from({ length: 5000 }, () => flooder.send({ put })));

    await until(() => socket.isPaused());
    await expectAccepted(relay, fieldAt(alice, 'name', 'Alice', alice));
    expect(socket.bytesRead).to.be.below(5_000_000);
    release();
    await until(() => flooder.heard.filter((message) => ids.has(message['@'])).length === ids.size);
    expect(held(relay, alice, 'inbox/a')).to.equal(undefined);
  });

  it('of future-dated writes is refused once its room is full, and leaves room for others', async () => {
    const relay = await startRelay();
    const ahead = (n, size, state) => fieldAt(alice, `k${n}`, 'x'.repeat(size), alice, undefined, { state });
    const state = Date.now() + 300_000;
    expectCode(await (await connect(relay)).put(ahead(0, 5_000_000, state)), 'future-dated');
    const clients = await Promise.all(Array.from({ length: 9 }, () => connect(relay)));
    for (const [n, client] of clients.entries()) client.put(ahead(n, 4_190_000, state));
    await until(() => clients.some((client) => client.saw('future-dated')));
    expect(relay.graph()).to.deep.equal({});
    await expectAccepted(relay, ahead('honest', 5000, Date.now() + 200));
  });
});
