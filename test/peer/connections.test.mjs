// The handshake, and back-pressure.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { keyPair } from '../support/signing.mjs';
import { alice, bob, reading, scene } from './scene.mjs';

let s;

const MIB = 2 ** 20;
const note = (key, value = 1) => ({ soul: 'notes', key: String(key), state: 1, value });

describe('the handshake', () => {
  beforeEach(() => (s = scene()));

  it('trusts a listed relay for as long as its socket lasts, and no other', async () => {
    const listed = keyPair();
    const relay = s.host({ trust: [listed.pub] });
    const [friend, other] = [relay.accept(), relay.accept()];
    expect(await friend.prove('relay', listed)).to.include({ trusted: true });
    expect((await other.prove('relay', keyPair())).distrust).to.include('[relay-policy]');
    expect([friend.connection.trusted, other.connection.trusted]).to.deep.equal([true, false]);
    friend.close();
    expect(friend.open().connection.trusted).to.equal(false);
  });

  it('takes no proof for another URL, or with a wrong signature', async () => {
    const relay = s.host();
    await relay.accept().put(s.protection('files'));
    for (const [changes, code] of [
      [{ url: 'ws://127.0.0.1:1/gun' }, 'relay-policy'],
      [{ reader: Buffer.alloc(64, 1).toString('base64') }, 'bad-signature'],
    ]) {
      const reader = relay.accept();
      expect((await reader.prove('reader', alice, changes)).err).to.include(`[${code}]`);
      expectCode(await reader.get(s.byAlice('files/a', 1)), code);
    }
  });

  it('holds the messages of a relay that claims a listed key, for three seconds at most', async () => {
    const listed = keyPair();
    const claimant = s.host({ trust: [listed.pub] }).accept();
    await claimant.tell('hello', { round: 1, relay: listed.pub });
    const id = await claimant.offer(note('a'));
    await s.clock.advance(2999);
    expect(claimant.answersTo(id)).to.have.length(0);
    await s.clock.advance(1);
    expectOk(claimant.answersTo(id)[0]);
    expect(claimant.connection.trusted).to.equal(false);
  });

  it('ends a login at once', async () => {
    const [relay, secret] = [s.host(), s.byAlice('files/a', 1)];
    const owner = relay.accept();
    await owner.put(s.protection('files'), secret);
    await owner.prove('reader', alice);
    expect((await owner.get(secret)).put).to.have.keys(secret.soul);
    await owner.tell('hello', { round: 2 });
    expectCode(await owner.get(secret), 'not-logged-in');
  });

  it("presents a client's certificate to its relay", async () => {
    const [relay, client] = [s.host(), s.host({ serves: false, user: bob })];
    await client.dial(relay);
    const presented = client.certificates().present(reading.text, alice.pub);
    await s.clock.settle();
    expect(await presented).to.include({ relayed: true });
  });

  it('has a relay without a key make an empty claim, and a client none', () => {
    const claims = [true, false].map((serves) => s.host({ serves }).name().open().told('hello')[0].relay);
    expect(claims).to.deep.equal([true, undefined]);
  });

  it("signs nothing for a stranger's challenge", async () => {
    const stranger = s.host({ identity: keyPair() }).accept();
    await stranger.tell('challenge', { nonce: 'a'.repeat(64) });
    expect(stranger.told('proof')).to.have.length(0);
  });
});

describe('back-pressure', () => {
  beforeEach(() => (s = scene()));

  it("goes on reading a trusted peer's backlog, behind which lie its answers to lookups", async () => {
    const relay = s.host();
    const trusted = relay.trustedPeer();
    relay.store.stall();
    for (let key = 0; key < 700; key++)
      await trusted.offer(s.byAlice(`certificates/revoked/${key}`, 'x'.repeat(8000)));
    expect(trusted.transport.isPaused).to.equal(false);
  });

  it('stops reading a connection while the store is behind, and answers every put afterwards', async () => {
    const relay = s.host();
    const [client, resume] = [relay.accept(), relay.store.stall()];
    for (let key = 0; key < 700; key++) await client.offer(note(key, 'x'.repeat(8000)));
    expect(client.transport.isPaused).to.equal(true);
    resume();
    await s.clock.settle();
    expect(client.transport.isPaused).to.equal(false);
    expect(client.heard.filter(({ ok }) => ok)).to.have.length(700);
  });

  it('takes nothing from a stranger that is not reading its answers, and goes on serving others', async () => {
    const relay = s.host();
    const slow = relay.accept();
    slow.transport.unsentBytes = 9 * MIB;
    const id = await slow.offer(note('a'));
    await s.clock.advance(1000);
    expectOk(await relay.accept().put(note('b')));
    expect(relay.store.has(note('a'))).to.equal(false);
    slow.transport.unsentBytes = 0;
    await s.clock.advance(1000);
    expectOk(slow.answersTo(id)[0]);
  });

  it('never waits for a peer that it dialled', async () => {
    const relay = s.host();
    const dialled = relay.name().open();
    dialled.transport.unsentBytes = 200 * MIB;
    await dialled.offer(note('a'));
    expect([relay.store.has(note('a')), dialled.connection.open]).to.deep.equal([true, true]);
  });

  it('cuts off a stranger that has far too much unread', async () => {
    const relay = s.host();
    const deaf = relay.accept();
    await deaf.get({ soul: 'notes' });
    deaf.transport.unsentBytes = 129 * MIB;
    await relay.accept().put(note('a'));
    expect([deaf.connection.open, deaf.saw(note('a'))]).to.deep.equal([false, false]);
  });

  it('cuts off a stranger that has far too much unread, rather than answer its hello', async () => {
    const deaf = s.host().accept();
    deaf.transport.unsentBytes = 129 * MIB;
    await deaf.tell('hello', { round: 1 });
    expect([deaf.connection.open, deaf.heard]).to.deep.equal([false, []]);
  });

  it('refuses reads over the rate until time has passed', async () => {
    const client = s.host({ rateLimit: { reads: { rate: 1, burst: 1 } } }).accept();
    expect(await client.get(note('a'))).to.not.have.property('err');
    expectCode(await client.get(note('a')), 'rate-limited');
    await s.clock.advance(1000);
    expect(await client.get(note('a'))).to.not.have.property('err');
  });

  it('answers a frame that is not JSON, and goes on', async () => {
    const client = s.host().accept();
    client.frame('{');
    expectCode(client.heard[0], 'malformed');
    expectOk(await client.put(note('a')));
  });
});
