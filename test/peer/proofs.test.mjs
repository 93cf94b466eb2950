// Both sides of the challenge, and what a stranger's one-hop messages cannot do.
import { expect } from 'chai';
import { expectOk } from '../support/refusal.mjs';
import { keyPair, signBytes } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';
import { OWN_URL } from './fake/transport.mjs';
import { alice, bob, carol, certificate, expectTaken, reading, scene, soulOf, writing } from './scene.mjs';

let s;

const NONCE = 'a'.repeat(64);

describe('a listener', () => {
  beforeEach(() => (s = scene()));

  async function withSecret(options) {
    const [relay, secret] = [s.host(options), s.byAlice('files/a', 'secret')];
    await expectTaken(relay, s.protection('files'), secret);
    const reader = relay.accept();
    const canRead = async () => (await reader.get(secret)).put !== undefined;
    return { relay, reader, canRead };
  }

  /** Claims a key, and returns the right proof of it. */
  async function challenged(remote, pair) {
    await remote.tell('hello', { round: 1, reader: pair.pub });
    const { nonce } = remote.told('challenge').at(-1);
    return {
      nonce,
      url: OWN_URL,
      reader: signBytes(Buffer.from(`gun-certify proof 1\nreader\n${nonce}\n${OWN_URL}`), pair),
    };
  }

  for (const [what, url, options, code] of [
    ['another host', 'ws://localhost.invalid:8765/gun', {}, 'relay-policy'],
    ["its socket's address, once it has `urls`", OWN_URL, { urls: ['ws://127.0.0.1:2/gun'] }, 'relay-policy'],
    ['no URL', 'nowhere', {}, 'malformed'],
  ])
    it(`takes no proof for ${what}`, async () => {
      const { reader, canRead } = await withSecret(options);
      expect((await reader.prove('reader', alice, { url })).err).to.include(`[${code}]`);
      expect(await canRead()).to.equal(false);
    });

  it('gives a nonce one try, which the answer to an earlier nonce does not use up', async () => {
    const { reader, canRead } = await withSecret();
    const [earlier, latest] = [await challenged(reader, alice), await challenged(reader, alice)];
    await reader.tell('proof', earlier);
    expect(reader.told('welcome')).to.have.length(0);
    await reader.tell('proof', latest);
    await reader.tell('proof', earlier);
    expect([reader.told('welcome').length, await canRead()]).to.deep.equal([1, true]);
  });

  it('does not log in a reader who has left while their proof was being checked', async () => {
    const { relay, reader, canRead } = await withSecret();
    const proof = await challenged(reader, bob);
    const resume = relay.store.stall();
    await reader.tell('proof', { ...proof, ...reading.presented });
    await reader.tell('hello', { round: 2 });
    resume();
    await s.clock.settle();
    expect([reader.told('welcome').length, await canRead()]).to.deep.equal([0, false]);
  });

  it('counts a proof against the rate of reads', async () => {
    const reader = s.host({ rateLimit: { reads: { rate: 1, burst: 1 } } }).accept();
    expect(await reader.prove('reader', bob)).to.not.have.property('err');
    await reader.prove('reader', bob);
    expect(reader.told('welcome')).to.have.length(1);
    await s.clock.advance(1100);
    expect(reader.told('welcome').map(({ err }) => err)).to.deep.equal([undefined, undefined]);
  });

  it('echoes no long round', async () => {
    const stranger = s.host().accept();
    await stranger.tell('hello', { round: 'x'.repeat(100), reader: bob.pub });
    expect(stranger.heard).to.deep.equal([]);
  });

  it('does not hold back the messages of a relay that claims a key which is not listed', async () => {
    const claimant = s.host().accept();
    await claimant.tell('hello', { round: 1, relay: keyPair().pub });
    expectOk(await claimant.put(s.byAlice('a/b', 1)));
  });

  it('asks at most 16 strangers that call themselves relays about records', async () => {
    const relay = s.host();
    const claimants = Array.from({ length: 17 }, () => relay.accept());
    for (const claimant of claimants) await claimant.tell('hello', { round: 1, serves: true });
    await expectTaken(relay, s.byBob('inbox/a', 1));
    expect(claimants.filter((claimant) => claimant.watches().length > 0)).to.have.length(16);
  });

  it('sends a stranger no greeting of its own', () => expect(s.host().accept().heard).to.deep.equal([]));

  it('tells a reader why a certificate is of no use', async () => {
    const { relay, reader } = await withSecret();
    await expectTaken(relay, s.revocation(reading));
    expect(Object.values((await reader.prove('reader', bob, reading.presented)).refused).join()).to.include(
      '[revoked]',
    );
    expect(Object.values((await reader.prove('reader', carol, reading.presented)).refused).join()).to.include(
      '[not-certificant]',
    );
  });

  for (const [what, later] of [
    ['64 others', Array(64).fill(writing.presented.certificates[0])],
    ['256 KiB of others', [{ owner: alice.pub, id: 'a', text: 'x'.repeat(256 * 1024) }]],
  ])
    it(`holds no certificate that ${what} follow`, async () => {
      const { reader, canRead } = await withSecret();
      await reader.prove('reader', bob, { certificates: [...reading.presented.certificates, ...later] });
      expect(await canRead()).to.equal(false);
    });
});

describe('a dialler', () => {
  beforeEach(() => (s = scene()));

  const roundOf = (relay) => relay.told('hello').at(-1).round;

  it('signs only a nonce, and only in its latest round', async () => {
    const relay = s.host({ identity: keyPair() }).name().open();
    await relay.tell('challenge', { round: roundOf(relay) - 1, nonce: NONCE });
    await relay.tell('challenge', { round: roundOf(relay), nonce: `${NONCE}\n${OWN_URL}` });
    expect(relay.told('proof')).to.have.length(0);
    await relay.tell('challenge', { round: roundOf(relay), nonce: NONCE });
    expect(relay.told('proof')).to.have.length(1);
  });

  it("passes others' writes on only once the relay has said, in the latest round, that it trusts it", async () => {
    const host = s.host({ identity: keyPair() });
    const relay = host.trustedPeer();
    await relay.tell('terms', { time: s.clock.now() });
    const passed = [];
    for (const [behind, trusted] of [
      [0, false],
      [1, true],
      [0, true],
    ]) {
      await relay.tell('welcome', { round: roundOf(relay) - behind, trusted });
      const field = s.byAlice(`a/${passed.length}`, 1);
      await expectTaken(host, field);
      passed.push(relay.saw(field));
    }
    expect(passed).to.deep.equal([false, false, true]);
  });

  it("does not present one user's certificate for the next", async () => {
    const client = s.host({ serves: false, user: bob });
    await client.certificates().present(reading.text, alice.pub);
    client.user = carol;
    client.peer.prover.update();
    const relay = client.name().open();
    await relay.tell('challenge', { round: roundOf(relay), nonce: NONCE });
    expect(relay.told('proof')[0].certificates).to.deep.equal([]);
  });

  it('rejects `present` when its relay refuses the proof', async () => {
    const client = s.host({ serves: false, user: bob });
    await client.dial(s.host(), { url: 'ws://127.0.0.1:1/gun' });
    const refused = failure(client.certificates().present(reading.text, alice.pub));
    await s.clock.settle();
    expect((await refused).code).to.equal('relay-policy');
  });

  it('presents no certificate that its user cannot read with', async () => {
    const { present } = s.host({ serves: false, user: bob }).certificates();
    for (const [{ text }, code] of [
      [writing, 'outside-policy'],
      [certificate({ e: 1, r: 'files' }), 'expired'],
    ])
      expect((await failure(present(text, alice.pub))).code).to.equal(code);
  });

  it("shows its relay no certificate that is another key's", async () => {
    const client = s.host({ serves: false, user: carol });
    expect((await failure(client.certificates().present(reading.text, alice.pub))).code).to.equal(
      'not-certificant',
    );
    const relay = client.name().open();
    await relay.tell('challenge', { round: roundOf(relay), nonce: NONCE });
    expect(relay.told('proof')[0].certificates).to.deep.equal([]);
  });

  it('presents nothing for a user who has logged out meanwhile', async () => {
    const client = s.host({ serves: false, user: bob });
    const presented = client.certificates().present(reading.text, alice.pub);
    client.user = carol;
    expect((await failure(presented)).code).to.equal('not-logged-in');
  });
});

describe("a stranger's word", () => {
  beforeEach(() => (s = scene()));

  it('that data was withheld is not reported', async () => {
    const client = s.host({ serves: false });
    const err = 'No. [blocked]';
    for (const [sender, count] of [
      [client.accept(), 0],
      [client.trustedPeer(), 2],
    ]) {
      await sender.tell('withheld', { owner: alice.pub, err });
      await sender.send({ '@': 'a', err, read: { '#': soulOf('files') } });
      expect(client.rejected).to.have.length(count);
    }
  });

  it('to ask again is not followed', async () => {
    const client = s.host({ serves: false });
    await client.trustedPeer().offer(s.signed('inbox/a', 1, bob, certificate({ w: 'inbox', wb: 'banned' })));
    const stranger = client.accept();
    await stranger.tell('again', { owner: alice.pub });
    expect(stranger.heard).to.deep.equal([]);
  });

  it('does not learn when records have been applied', async () => {
    const client = s.host({ serves: false });
    const [stranger, relay] = [client.accept(), client.trustedPeer()];
    for (const sender of [stranger, relay]) await sender.tell('apply', { round: 1 });
    expect([stranger.told('applied').length, relay.told('applied').length]).to.deep.equal([0, 1]);
  });
});
