// The way of a read through src/peer, and what the sender lets out.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { keyPair } from '../support/signing.mjs';
import { alice, bob, carol, certificate, reading, scene } from './scene.mjs';

let s;

async function withSecret(options) {
  const [relay, secret, open] = [s.host(options), s.byAlice('files/a', 'secret'), s.byAlice('open/a', 'hi')];
  const owner = relay.accept();
  for (const field of [s.protection('files'), secret, open]) expectOk(await owner.put(field));
  return { relay, owner, secret, open };
}

describe('a read from a peer', () => {
  beforeEach(() => (s = scene()));

  it('gets open data, and the same refusal for a protected key whether or not it exists', async () => {
    const { relay, secret, open } = await withSecret();
    const stranger = relay.accept();
    await stranger.get(open);
    expectCode(await stranger.get(secret), 'not-logged-in');
    expectCode(await stranger.get({ ...secret, key: 'none' }), 'not-logged-in');
    expect([stranger.saw(open), stranger.saw(secret)]).to.deep.equal([true, false]);
  });

  it('waits for the protections after a restart', async () => {
    const { relay: first, secret } = await withSecret();
    const stranger = s.host({ store: first.store }).accept();
    const resume = first.store.stall();
    expect(await stranger.get(secret)).to.equal(undefined);
    resume();
    await s.clock.settle();
    expect(stranger.heard.map(({ code }) => code)).to.deep.equal(['not-logged-in']);
  });

  it('is refused while the store fails, and served once it works', async () => {
    const { relay: first, open } = await withSecret();
    const stranger = s.host({ store: first.store }).accept();
    first.store.failure = new Error('No disk.');
    expectCode(await stranger.get(open), 'unavailable');
    first.store.failure = undefined;
    await stranger.get(open);
    expect(stranger.saw(open)).to.equal(true);
  });

  it('is served to the owner and to a certificant, and not to one who copied the certificate', async () => {
    const { relay, secret } = await withSecret();
    const seen = [];
    for (const [pair, more] of [[alice], [bob, reading.presented], [bob], [carol, reading.presented]]) {
      const reader = relay.accept();
      await reader.prove('reader', pair, more);
      await reader.get(secret);
      seen.push(reader.saw(secret));
    }
    expect(seen).to.deep.equal([true, true, false, false]);
  });
});

describe('the sender', () => {
  beforeEach(() => (s = scene()));

  it('leaves the protected keys out of a node and its updates', async () => {
    const { relay, owner } = await withSecret();
    const [hidden, shown] = [s.byAlice('files', 1), s.byAlice('name', 'Alice')];
    const [before, after] = [relay.accept(), relay.accept()];
    await before.get({ soul: shown.soul });
    await owner.put(hidden, shown);
    await after.get({ soul: shown.soul });
    for (const reader of [before, after])
      expect([reader.saw(hidden), reader.saw(shown)]).to.deep.equal([false, true]);
  });

  it('sends the protection ahead of the data, once', async () => {
    const { relay, secret } = await withSecret();
    const reader = relay.accept();
    await reader.prove('reader', bob, reading.presented);
    await reader.get(secret);
    await reader.get(secret);
    const souls = reader.heard.flatMap(({ put }) => Object.keys(put ?? {}));
    expect(souls).to.deep.equal([s.protection('files').soul, secret.soul, secret.soul]);
  });

  for (const code of ['expired', 'revoked'])
    it(`stops a subscription whose certificate is ${code}, and says so once`, async () => {
      const { relay, owner, secret } = await withSecret();
      const [reader, brief] = [relay.accept(), certificate({ e: s.clock.now() + 1000, r: 'files' })];
      await reader.prove('reader', bob, brief.presented);
      await reader.get({ soul: secret.soul });
      await (code === 'expired' ? s.clock.advance(1001) : owner.put(s.revocation(brief)));
      const updates = [s.byAlice('files/b', 1), s.byAlice('files/c', 2)];
      for (const update of updates) expectOk(await owner.put(update));
      expect([secret, ...updates].map((field) => reader.saw(field))).to.deep.equal([true, false, false]);
      expect(reader.told('withheld')).to.have.length(1);
      expect(reader.told('withheld')[0].err).to.include(`[${code}]`);
    });

  it('judges a read again by rights that came while it was being judged', async () => {
    const { relay, secret, open } = await withSecret();
    const reader = relay.accept();
    await reader.prove('reader', bob, reading.presented);
    await reader.get(open);
    const [{ session }, { gate }] = [reader.connection, relay.peer];
    const { grants } = session;
    Object.assign(session, { grants: new Map(), proving: undefined });
    // The proof ends between the last look at the rights and the refusal.
    const judge = gate.refusalOfRead.bind(gate);
    let looks = 0;
    gate.refusalOfRead = (...given) => {
      if (++looks === 2) queueMicrotask(() => (session.grants = grants));
      return judge(...given);
    };
    await reader.get(secret);
    expect(reader.saw(secret)).to.equal(true);
  });

  for (const [who, options, hasPlugin, isSent] of [
    ['a relay to a plugin relay', {}, true, true],
    ['a relay to a stock relay', {}, false, false],
    ["a reader's client to a plugin relay", { serves: false, user: bob }, true, false],
    ["the owner's client to a plugin relay", { serves: false, user: alice }, true, true],
  ])
    it(`${isSent ? 'passes' : 'does not pass'} protected data from ${who}`, async () => {
      const { relay, secret, open } = await withSecret(options);
      const trusted = relay.name().open();
      if (hasPlugin) await trusted.tell('welcome');
      for (const field of [secret, open]) await trusted.get(field);
      expect([trusted.saw(secret), trusted.saw(open)]).to.deep.equal([isSent, true]);
    });
});

describe('a relay that shares its data', () => {
  beforeEach(() => (s = scene()));

  async function unchecked() {
    const { relay: first, open } = await withSecret();
    const relay = s.host({ store: first.store });
    return { relay, open, trusted: relay.name() };
  }

  it("serves nothing of an owner until it has heard that owner's protections", async () => {
    const { relay, open, trusted } = await unchecked();
    const stranger = relay.accept();
    expectCode(await stranger.get(open), 'unavailable');
    expect(stranger.saw(open)).to.equal(false);
    await trusted.open().answerWatches();
    await stranger.get(open);
    expect(stranger.saw(open)).to.equal(true);
  });

  it('still serves the owner meanwhile', async () => {
    const { relay, open } = await unchecked();
    const owner = relay.accept();
    await owner.prove('reader', alice);
    await owner.get(open);
    expect(owner.saw(open)).to.equal(true);
  });

  it('remembers across a restart that it has heard them', async () => {
    const { relay, open, trusted } = await unchecked();
    trusted.open();
    await relay.accept().get(open);
    await trusted.answerWatches();
    const restarted = s.host({ store: relay.store });
    restarted.name();
    const stranger = restarted.accept();
    await stranger.get(open);
    expect(stranger.saw(open)).to.equal(true);
  });

  it('serves a graph that starts here while its peers have never answered', async () => {
    const [relay, field] = [s.host(), s.byAlice('open/a', 1)];
    relay.name();
    expectOk(await relay.accept().put(field));
    const stranger = relay.accept();
    await stranger.get(field);
    expect(stranger.saw(field)).to.equal(true);
  });

  it('stores but does not serve what a trusted relay sent without saying what is protected', async () => {
    const identity = keyPair();
    const [relay, field] = [s.host({ trust: [identity.pub] }), s.byAlice('open/a', 1)];
    const trusted = relay.accept();
    await trusted.prove('relay', identity);
    await trusted.offer(field);
    await s.clock.advance(2000);
    trusted.close();
    expect(relay.store.has(field)).to.equal(true);
    const stranger = s.host({ store: relay.store, trust: [identity.pub] }).accept();
    const id = await stranger.send({ get: { '#': field.soul } });
    await s.clock.advance(1000);
    expectCode(stranger.answersTo(id)[0], 'unavailable');
  });
});
