// Protected data must not get out by way of a client, or of a relay that lacks the protection.
import { expect } from 'chai';
import { held, inMemory, pairs, SEA, startGunRelay, startPeer, startRelay } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectAccepted, expectCode, expectOk } from '../support/refusal.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, graphOf, rawCertificate } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';

const [alice, bob, carol, identity] = await pairs(4);
const readCert = await SEA.certify(bob, { read: 'files' }, alice);
const own = (path, value) => fieldAt(alice, path, value, alice);
const protection = (path = 'files') => own(`certificates/protected/${path}`, true);
const [secret, open] = [own('files/plan', 'SECRET'), own('notes/open', 'PUBLIC')];
const trusting = { certify: { trust: [identity.pub] } };
const trustedAt = (relay) => relay.certificates.stats().trustedConnections;

async function filled(relay) {
  expectOk(await (await connect(relay)).put(protection(), secret, open));
  return relay;
}

/** A stranger asks for the secret, and then for something that is on its way behind it. */
async function expectHidden(relay, marker = open) {
  const stranger = await connect(relay);
  stranger.send({ get: { '#': secret.soul, '.': secret.key } });
  stranger.send({ get: { '#': secret.soul } });
  stranger.send({ get: { '#': marker.soul } });
  await until(() => stranger.saw('PUBLIC'));
  expect(stranger.saw('SECRET')).to.equal(false);
}

describe('a client of two relays', () => {
  async function readerOf(first, second, options) {
    const reader = await startPeer(first, bob, { peers: [first.url, second.url], ...options });
    await until(() => reader.handle.stats().trustedConnections === 2);
    await reader.handle.present(readCert, alice.pub);
    return reader;
  }

  for (const axe of [false, true]) {
    it(`does not pass one relay's read to the other, with AXE ${axe ? 'on' : 'off'}`, async () => {
      const [first, second] = [await filled(await startRelay()), await startRelay()];
      const reader = await readerOf(first, second, { axe });
      await new Promise((done) => void reader.gun.get(open.soul).get(open.key).on(done));
      await expectHidden(second);
      expect(inMemory(reader, alice, 'files/plan')).to.equal(undefined);
    });
  }

  for (const plugin of [true, false]) {
    it(`keeps what it has read from a ${plugin ? 'plugin' : 'stock'} relay that asks for it`, async () => {
      const [first, second] = [await filled(await startRelay()), await relayProcess({ plugin })];
      const reader = await readerOf(first, second);
      const seen = [];
      for (const { soul, key } of [secret, open])
        reader.gun
          .get(soul)
          .get(key)
          .on((value) => seen.push(value));
      await until(() => seen.includes('SECRET') && seen.includes('PUBLIC'));
      expectOk(await (await connect(first)).put(own('files/plan', 'SECRET again')));
      await until(() => seen.includes('SECRET again'));
      await expectHidden(second);
    });
  }

  it('gives a relay the protection before its own write into a protected path', async () => {
    const [first, second] = [await filled(await startRelay()), await startRelay()];
    const writer = await readerOf(first, second);
    const cert = await SEA.certify(bob, ['files', 'notes'], alice);
    expectOk(await writer.put(alice, 'files/plan', 'SECRET of Bob', cert));
    expectOk(await writer.put(alice, 'notes/open', 'PUBLIC too', cert));
    await until(() => stored(second, open));
    expectCode(await (await connect(second)).ask({ get: { '#': secret.soul } }), 'not-logged-in');
    await expectHidden(second);
  });
});

describe('the protection travels ahead', () => {
  it('to a reader', async () => {
    const relay = await filled(await startRelay());
    const reader = await connect(relay);
    await prove(reader, { pair: bob, url: relay.url, certificates: [[readCert, alice]] });
    expect(await reader.get(secret)).to.equal(secret.value);
    const souls = reader.heard.flatMap(({ put }) => Object.keys(put ?? {}));
    expect(souls.slice(0, 2)).to.deep.equal([protection().soul, secret.soul]);
  });

  it('and is not overtaken by the data behind it', async () => {
    let allow;
    const slowForRecords = ({ location }) =>
      !location.startsWith('certificates') || new Promise((done) => (allow = done));
    const relay = await startRelay({ certify: { rule: slowForRecords, ruleTimeout: 30_000 } });
    const [stranger, writer] = [await connect(relay), await connect(relay)];
    for (const { soul } of [secret, open]) await stranger.ask({ get: { '#': soul } });
    const puts = [protection(), secret, open].map((field) => writer.put(field));
    await until(() => allow);
    // A later write on another connection goes all the way, so the secret has had the time to.
    await (await connect(relay)).put(fieldAt(alice, 'other', 1, alice));
    allow(true);
    await Promise.all(puts);
    await until(() => stranger.saw('PUBLIC'));
    expect(stranger.saw('SECRET')).to.equal(false);
  });

  it('and a relay that refuses it refuses the data too', async () => {
    let isStrict = true;
    const rule = ({ location }) => !isStrict || !location.startsWith('certificates');
    const relay = await startRelay({ certify: { rule } });
    const writer = await connect(relay);
    expectCode(await writer.put(protection()), 'relay-policy');
    expectCode(await writer.put(secret), 'relay-policy');
    expectOk(await writer.put(open));
    await expectHidden(relay);
    isStrict = false;
    expectOk(await writer.put(protection()));
    expectOk(await writer.put(secret));
  });
});

describe('a relay that shares its data', () => {
  it('protects what it was sent once the first relay is gone, and after a restart', async () => {
    const first = await relayProcess(trusting);
    expectOk(await (await connect(first)).put(protection()));
    await first.restart();
    const second = await relayProcess({ peers: [first.url], certify: { identity } });
    await until(async () => (await first.call('handle', 'stats')).trustedConnections);
    expectOk(await (await connect(first)).put(secret, open));
    const owner = await connect(second);
    await prove(owner, { pair: alice, url: second.url });
    await until(() => owner.get(secret));
    // This is acknowledged once all before it is on disk.
    expectOk(await owner.put(own('last', 1)));
    await first.kill();
    await expectHidden(second);
    await second.restart();
    await expectHidden(second);
  });

  it('serves nothing of an owner whose protections it cannot get, until it can', async () => {
    const proxy = await startProxy();
    const certify = { ...trusting.certify, urls: [proxy.url] };
    proxy.target = await startRelay({ certify });
    // GUN asks for one owner's records at a time. A ready relay copies them all, as the next test shows.
    const second = await startGunRelay({ peers: [proxy.url], certify: { identity } });
    await until(() => trustedAt(proxy.target));
    proxy.cut();
    await until(() => !trustedAt(second));
    expectOk(await (await connect(proxy.target)).put(protection()));
    const client = await connect(second);
    expectOk(await client.put(secret, open));
    for (const { soul } of [secret, open])
      expectCode(await client.ask({ get: { '#': soul } }), 'unavailable');
    proxy.heal();
    await until(() => stored(second, open));
    await expectHidden(second);
  });

  it('stays sure when it is cut off, if it is a ready relay that has copied all records', async () => {
    const proxy = await startProxy();
    proxy.target = await readyRelay({ certify: { ...trusting.certify, urls: [proxy.url] } });
    expectOk(await (await connect(proxy.target)).put(protection(), secret, open));
    const second = await readyRelay({ peers: [proxy.url], certify: { identity } });
    await until(() => held(second, alice, 'files/plan'));
    proxy.cut();
    await until(() => !trustedAt(second));
    await expectHidden(second);
    await second.stop();
    await expectHidden(await readyRelay({ data: second.data, peers: [proxy.url], certify: { identity } }));
  });

  it('serves nothing from a folder that it has never checked with its peers', async () => {
    const first = await relayProcess(trusting);
    expectOk(await (await connect(first)).put(protection()));
    await first.kill();
    const second = await relayProcess({ plugin: false });
    for (const field of [secret, open]) await expectAccepted(second, field);
    await second.restart({ plugin: true, peers: [first.url], certify: { identity } });
    expectCode(await (await connect(second)).ask({ get: { '#': secret.soul } }), 'unavailable');
    await first.restart();
    await until(() => stored(second, open));
    await expectHidden(second);
  });

  it('works alone if its peers have never answered', async () => {
    const gone = await startProxy();
    gone.cut();
    const relay = await relayProcess({ peers: [gone.url] });
    const fresh = own('notes/fresh', 'NEW');
    await expectAccepted(relay, fresh);
    await relay.restart();
    expect(await stored(relay, fresh)).to.equal(fresh.value);
  });

  it('does not answer a stock relay with protected data', async () => {
    const stock = await relayProcess({ plugin: false });
    const relay = await filled(await startRelay({ peers: [stock.url] }));
    await until(() => trustedAt(relay));
    await expectHidden(stock);
  });
});

describe('a blocklist in a protected path', () => {
  const patients = own(`private/patients/${carol.pub}`, true);
  const member = rawCertificate({ c: '*', w: 'posts', wb: 'banned' }, alice);
  const moderator = rawCertificate({ c: bob.pub, w: 'banned' }, alice);
  const linkTo = (soul, pair, cert) => fieldAt(alice, 'banned', { '#': soul }, pair, cert);

  async function isReadable(relay) {
    const stranger = await connect(relay);
    const namedBy = { owner: alice.pub, text: JSON.stringify(member) };
    await stranger.ask({ get: { '#': patients.soul }, watch: { namedBy } });
    await stranger.ask({ get: { '#': patients.soul } });
    expect(stranger.saw(carol.pub), 'the whole list').to.equal(false);
    await stranger.ask({ get: { '#': patients.soul, '.': carol.pub }, watch: { namedBy } });
    return stranger.saw(carol.pub);
  }

  let relay, writer;
  beforeEach(async () => {
    relay = await startRelay();
    writer = await connect(relay);
    expectOk(await writer.put(protection('private'), patients));
  });

  it("stays hidden behind a moderator's link, and still blocks", async () => {
    expectOk(await writer.put(linkTo(patients.soul, bob, moderator)));
    expectCode(await writer.put(fieldAt(alice, 'posts/a', 1, carol, member)), 'blocked');
    expect(await isReadable(relay)).to.equal(false);
  });

  it("stays hidden if the owner's link leads there through another's graph", async () => {
    const twoSteps = rawCertificate({ c: '*', w: 'posts', wb: 'banned/list' }, alice);
    const fields = [linkTo(`~${bob.pub}`, alice), fieldAt(bob, 'list', { '#': patients.soul }, bob)];
    expectOk(await writer.ask({ put: graphOf(fields) }));
    expectCode(await writer.put(fieldAt(alice, 'posts/a', 1, carol, twoSteps)), 'blocked');
    expect(await isReadable(relay)).to.equal(false);
  });

  it("is readable by key for as long as the owner's link leads to it", async () => {
    expectOk(await writer.put(linkTo(patients.soul, alice)));
    expect(await isReadable(relay)).to.equal(true);
    const later = { state: Date.now() };
    expectOk(await writer.put(fieldAt(alice, 'banned', null, alice, undefined, later)));
    expect(await isReadable(relay)).to.equal(false);
  });
});
