// Relays on one database act as one. The second hears no notification, so it has only the sequence numbers to go by.
import { expect } from 'chai';
import { inspect } from '../../dist/index.js';
import { fill, metric, plain, read, times } from '../ready/helpers.mjs';
import { held, pairs, SEA, startPeer } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored, storedValue } from '../support/wire.mjs';
import { deafProxy, keysHeard, relaysOn } from './helpers.mjs';

const [alice, bob, carol] = await pairs(3);
const own = (path, value, more) => fieldAt(alice, path, value, alice, undefined, more);
const rights = { write: 'inbox', read: 'files' };
const cert = await SEA.certify(bob, rights, alice, null, { block: { write: 'bans', read: 'bans' } });
const forMembers = await SEA.certify({ group: 'members' }, rights, alice);
const { id } = await inspect(cert);
const member = () => own(`members/${bob.pub}`, true, { state: Date.now() - 60_000 });

const RESTRICTIONS = {
  revocation: [cert, () => own(`certificates/revoked/${id}`, true), 'revoked'],
  block: [cert, () => own(`certificates/blocked/${bob.pub}`, true), 'blocked'],
  "ban in a certificate's own list": [cert, () => own(`bans/${bob.pub}`, true), 'blocked'],
  'removal from a group': [forMembers, () => own(`members/${bob.pub}`, false), 'revoked'],
};

describe('relays on one database', function () {
  this.timeout(60_000);
  needsPostgres();
  let database, a, b, atA, atB, duringVerdict;
  beforeEach(async () => {
    database = await newDatabase();
    duringVerdict = undefined;
    // The operator's rule is the last step of a verdict.
    const certify = { rule: async () => (await duringVerdict?.(), true), ruleTimeout: 30_000 };
    const proxy = await deafProxy(database);
    [a, b] = await Promise.all([readyRelay({ database }), readyRelay({ database: proxy.database, certify })]);
    [atA, atB] = await Promise.all([connect(a), connect(b)]);
  });

  it('give a subscriber at any of them each write to all, once, and count each write once', async () => {
    const relays = [a, b, await readyRelay({ database })];
    const subscribers = await Promise.all(relays.map((relay) => connect(relay)));
    for (const subscriber of subscribers) await read(subscriber, { '#': `~${alice.pub}/inbox` });
    const fields = times(3, (at) => times(100, (n) => fieldAt(alice, `inbox/${at}-${n}`, n, bob, cert)));
    await Promise.all(relays.map((relay, at) => fill(relay, fields[at], 5)));
    const keys = fields.flat().map(({ key }) => key);
    for (const subscriber of subscribers) {
      await until(() => keysHeard(subscriber).length >= keys.length);
      expect(keysHeard(subscriber).sort()).to.deep.equal(keys.sort());
    }
    for (const relay of relays) expect(await metric(relay, 'accepted_total')).to.equal(100);
  });

  for (const [name, [certificate, restriction, code]] of Object.entries(RESTRICTIONS)) {
    it(`refuse a write whose verdict was reached before a ${name} at another`, async () => {
      expectOk(await atA.put(member()));
      await expectAccepted(b, fieldAt(alice, 'inbox/early', 1, bob, certificate));
      duringVerdict = async () => expectOk(await atA.put(restriction()));
      expectCode(await atB.put(fieldAt(alice, 'inbox/late', 1, bob, certificate)), code);
      expect(held(a, alice, 'inbox/late')).to.equal(undefined);
    });

    it(`serve no read and no update after a ${name} at another`, async () => {
      const first = own('files/first', 1);
      expectOk(await atA.put(member(), own('certificates/protected/files', true), first));
      await prove(atB, { pair: bob, url: b.url, certificates: [[certificate, alice]] });
      expect(await read(atB, { '#': first.soul })).to.have.length(1);
      await read(atB, { '#': 'marks' });
      expectOk(await atA.put(restriction()));
      expectCode(await atB.ask({ get: { '#': first.soul } }), code);
      expectOk(await atA.put(own('files/later', 'secret'), plain('marks', 'end')));
      await until(() => keysHeard(atB).includes('end'));
      expect(atB.saw('secret')).to.equal(false);
    });
  }

  it('keep what another has just protected from readers, subscribers and watchers', async () => {
    const [watcher, old] = [await connect(b), own('files/old', 'open')];
    expectOk(await atA.put(old));
    for (const soul of [old.soul, 'marks']) await read(atB, { '#': soul });
    await watcher.ask({ get: { '#': old.soul, '.': 'new' }, watch: {} });
    await read(watcher, { '#': 'marks' });
    expectOk(await atA.put(own('certificates/protected/files', true)));
    expect(await stored(b, old)).to.equal(undefined);
    expectOk(await atA.put(own('files/new', 'secret'), plain('marks', 'end')));
    for (const client of [atB, watcher]) {
      await until(() => keysHeard(client).includes('end'));
      expect(client.saw('secret')).to.equal(false);
    }
  });

  it('admit a key as soon as another has added it', async () => {
    await expectRefused(b, fieldAt(alice, 'inbox/a', 1, bob, forMembers), 'not-certificant');
    expectOk(await atA.put(member()));
    await expectAccepted(b, fieldAt(alice, 'inbox/a', 1, bob, forMembers));
  });

  it("withdraw and restore at each other's clients", async () => {
    const [owner, reader] = [await startPeer(a, alice), await startPeer(b)];
    expectOk(await owner.put(alice, 'inbox/a', 'mine'));
    const seen = reader.follow(alice, 'inbox/a');
    const spam = fieldAt(alice, 'inbox/a', 'spam', bob, cert, { state: Date.now() + 1 });
    expectOk(await atA.put(spam));
    await until(() => seen.at(-1) === 'spam');
    await owner.handle.block(bob.pub);
    expect(await storedValue(b, spam)).to.equal('mine');
    await until(() => seen.at(-1) === 'mine');
    await owner.handle.unblock(bob.pub);
    await until(() => seen.at(-1) === 'spam');
  });

  it("pass over a blocked moderator's lifting of a ban, though they never saw the ban", async () => {
    const moderator = await SEA.certify(carol, 'bans', alice);
    await expectAccepted(b, fieldAt(alice, 'inbox/a', 1, bob, cert));
    expectOk(await atA.put(own(`bans/${bob.pub}`, true, { state: Date.now() - 1000 })));
    expectOk(await atA.put(fieldAt(alice, `bans/${bob.pub}`, false, carol, moderator)));
    expectOk(await atA.put(own(`certificates/blocked/${carol.pub}`, true)));
    await expectRefused(b, fieldAt(alice, 'inbox/b', 1, bob, cert), 'blocked');
  });

  it('hold one quota between them', async () => {
    const relays = await relaysOn(database, 3, { quota: { public: 1000 } });
    const clients = await Promise.all(relays.map((relay) => connect(relay)));
    const field = (n) => plain('node', `k${100 + n}`, 'x'.repeat(92));
    const acks = await Promise.all(times(60, (n) => clients[n % 3].put(field(n))));
    expect(acks.filter(({ code }) => code === 'relay-policy')).to.have.length(50);
    expect(await read(atA, { '#': 'node' })).to.have.length(10);
  });
});
