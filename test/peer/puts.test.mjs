// The way of a put through src/peer, without GUN.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { alice, bob, carol, certificate, scene, writing } from './scene.mjs';

let s;

describe('a put to a peer', () => {
  beforeEach(() => (s = scene()));

  it('is stored, announced and acknowledged', async () => {
    const [relay, field] = [s.host(), s.byBob('inbox/a', 'hi')];
    expectOk(await relay.accept().put(field));
    expect(relay.store.has(field)).to.equal(true);
    expect(relay.accepted).to.have.length(1);
    expect(relay.accepted[0]).to.include({ owner: alice.pub, writer: bob.pub, certificate: writing.id });
  });

  const REFUSED = {
    'outside-policy': () => s.byBob('profile/name', 'x'),
    'not-certificant': () => s.signed('inbox/a', 'x', carol, writing),
    'bad-signature': () => ({ ...s.byBob('inbox/a', 'x'), key: 'b' }),
    'future-dated': () => s.byBob('inbox/a', 'x', 600_001),
  };
  for (const [code, make] of Object.entries(REFUSED))
    it(`is refused as ${code}, and reaches neither the store nor a reader`, async () => {
      const [relay, field] = [s.host(), make()];
      const reader = relay.accept();
      await reader.get({ soul: field.soul });
      expectCode(await relay.accept().put(field), code);
      expect([relay.store.has(field), reader.saw(field)]).to.deep.equal([false, false]);
      expect(relay.rejected.map((event) => event.code)).to.deep.equal([code]);
    });

  it('keeps its good fields beside a bad one, with one answer', async () => {
    const [relay, good, bad] = [s.host(), s.byBob('inbox/a', 1), s.byBob('profile/a', 2)];
    const client = relay.accept();
    const answers = client.answersTo(await client.offer(good, bad));
    expect(answers.map(({ code }) => code)).to.deep.equal(['outside-policy']);
    expect([relay.store.has(good), relay.store.has(bad)]).to.deep.equal([true, false]);
  });

  it('is acknowledged again, but announced once, when it is repeated', async () => {
    const [relay, field] = [s.host(), s.byBob('inbox/a', 1)];
    for (let times = 0; times < 2; times++) expectOk(await relay.accept().put(field));
    expect(relay.accepted).to.have.length(1);
  });

  it('is not acknowledged until the store answers', async () => {
    const relay = s.host();
    const [client, resume] = [relay.accept(), relay.store.stall()];
    const id = await client.offer(s.byAlice('a/b', 1));
    expect(client.answersTo(id)).to.have.length(0);
    resume();
    await s.clock.settle();
    expectOk(client.answersTo(id)[0]);
  });

  it('is live from a stranger, and history from a trusted peer', async () => {
    const brief = certificate({ e: s.clock.now() + 1000, w: 'inbox' });
    const [relay, field] = [s.host({ grace: 500 }), s.signed('inbox/a', 1, bob, brief)];
    await s.clock.advance(1501);
    expectCode(await relay.accept().put(field), 'expired');
    expect(relay.store.has(field)).to.equal(false);
    const trusted = relay.name().open();
    await trusted.offer(field);
    await trusted.answerWatches();
    await trusted.answerWatches();
    expect(relay.store.has(field)).to.equal(true);
  });

  it('stays refused after a restart, when the revocation is only in the store', async () => {
    const first = s.host();
    expectOk(await first.accept().put(s.revocation(writing)));
    const [relay, field] = [s.host({ store: first.store }), s.byBob('inbox/a', 1, -5000)];
    expectCode(await relay.accept().put(field), 'revoked');
    expect(relay.store.has(field)).to.equal(false);
  });

  it('is refused behind a protection that was refused', async () => {
    const relay = s.host({ rule: ({ location }) => !location.startsWith('certificates') });
    const [client, secret] = [relay.accept(), s.byAlice('files/a', 1)];
    expectCode(await client.put(s.protection('files')), 'relay-policy');
    expectCode(await client.put(secret), 'relay-policy');
    expect(relay.store.has(secret)).to.equal(false);
    expectOk(await client.put(s.byAlice('open/a', 1)));
  });
});

describe('a field that is dated a little ahead', () => {
  beforeEach(() => (s = scene()));

  it('waits for its date, and so does its answer', async () => {
    const [relay, now, later] = [s.host(), s.byBob('inbox/a', 1), s.byBob('inbox/b', 2, 5000)];
    const client = relay.accept();
    const id = await client.offer(now, later);
    await s.clock.advance(4999);
    expect([relay.store.has(now), relay.store.has(later)]).to.deep.equal([true, false]);
    expect(client.answersTo(id)).to.have.length(0);
    await s.clock.advance(2);
    expect(relay.store.has(later)).to.equal(true);
    expect(client.answersTo(id)).to.have.length(1);
    expectOk(client.answersTo(id)[0]);
  });

  it('is judged again at its date', async () => {
    const [relay, field] = [s.host(), s.byBob('inbox/a', 1, 5000)];
    const client = relay.accept();
    const id = await client.offer(field);
    await relay.accept().put(s.revocation(writing));
    await s.clock.advance(5001);
    expectCode(client.answersTo(id)[0], 'revoked');
    expect(relay.store.has(field)).to.equal(false);
  });

  it('outlasts its sender', async () => {
    const [relay, soon, far] = [s.host(), s.byBob('inbox/a', 1, 5000), s.byBob('inbox/b', 2, 60_000)];
    const client = relay.accept();
    await client.offer(soon, far);
    client.close();
    await s.clock.advance(61_000);
    expect([relay.store.has(soon), relay.store.has(far)]).to.deep.equal([true, true]);
  });

  it("is refused past its connection's room, which comes back as fields fall due", async () => {
    const relay = s.host();
    const large = (key) => s.byAlice(`a/${key}`, 'x'.repeat(1_500_000), 60_000);
    const [client, third] = [relay.accept(), large(3)];
    for (const key of [1, 2]) expect(await client.put(large(key))).to.equal(undefined);
    expectCode(await client.put(third), 'future-dated');
    await s.clock.advance(60_001);
    expect(relay.store.fields.keysOf(third.soul)).to.have.members(['1', '2']);
    expect(await client.put(large(4))).to.equal(undefined);
  });
});
