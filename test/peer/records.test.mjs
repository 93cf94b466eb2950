// Watches and lookups: how a peer learns of an issuer's records.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { alice, scene, writing } from './scene.mjs';
import { graphOf } from '../support/signing.mjs';

let s;

const REVOKED = `~${alice.pub}/certificates/revoked`;

describe("the first write under an issuer's certificate", () => {
  beforeEach(() => (s = scene()));

  async function waiting() {
    const [relay, field] = [s.host({ lookupTimeout: 700 }), s.byBob('inbox/a', 1)];
    const [trusted, client] = [relay.name().open(), relay.accept()];
    const id = await client.offer(field);
    const answer = () => client.answersTo(id)[0];
    expect(answer()).to.equal(undefined);
    return { relay, field, trusted, client, answer, lookup: trusted.watches(REVOKED)[0]['#'] };
  }

  it('waits for a trusted peer, and the next one does not', async () => {
    const { trusted, client, answer } = await waiting();
    await trusted.answerWatches();
    expectOk(answer());
    expectOk(await client.put(s.byBob('inbox/b', 2)));
    expect(trusted.watches(REVOKED)).to.have.length(1);
  });

  it('is refused by a revocation that the trusted peer has', async () => {
    const { relay, field, trusted, answer } = await waiting();
    await trusted.answerWatches(s.revocation(writing));
    expectCode(answer(), 'revoked');
    expect(relay.store.has(field)).to.equal(false);
  });

  it('waits for the last part of an answer', async () => {
    const { trusted, answer, lookup } = await waiting();
    await trusted.send({ '@': lookup, '%': 1, put: graphOf([s.revocation({ id: 'f'.repeat(64) })]) });
    for (const { '#': id } of trusted.watches()) if (id !== lookup) await trusted.send({ '@': id });
    expect(answer()).to.equal(undefined);
    await trusted.send({ '@': lookup, put: graphOf([s.revocation(writing)]) });
    expectCode(answer(), 'revoked');
  });

  it('goes ahead after lookupTimeout, and the silent peer is asked again', async () => {
    const { trusted, answer } = await waiting();
    await s.clock.advance(699);
    expect(answer()).to.equal(undefined);
    await s.clock.advance(1);
    expectOk(answer());
    await s.clock.advance(700);
    expect(trusted.watches(REVOKED)).to.have.length(2);
  });

  it('goes ahead when the trusted peer is lost, which is asked again on its return', async () => {
    const { trusted, answer } = await waiting();
    trusted.close();
    await s.clock.settle();
    expectOk(answer());
    trusted.open();
    expect(trusted.watches(REVOKED)).to.have.length(2);
  });

  it('takes no "not found" from a peer that was not asked', async () => {
    const { relay, trusted, answer } = await waiting();
    for (const { '#': id } of trusted.watches()) await relay.accept().send({ '@': id });
    expect(answer()).to.equal(undefined);
  });

  it('is refused if the trusted peer answers with an error', async () => {
    const { relay, field, trusted, answer } = await waiting();
    for (const { '#': id } of trusted.watches()) await trusted.send({ '@': id, err: 'No disk.' });
    expectCode(answer(), 'unavailable');
    expect(relay.store.has(field)).to.equal(false);
  });

  it('leaves a subscription, by which a later revocation arrives', async () => {
    const [origin, relay] = [s.host(), s.host()];
    await relay.dial(origin);
    expectOk(await relay.accept().put(s.byBob('inbox/a', 1)));
    await origin.accept().put(s.revocation(writing));
    const late = s.byBob('inbox/b', 2);
    expectCode(await relay.accept().put(late), 'revoked');
    expect(relay.store.has(late)).to.equal(false);
  });

  it('asks again once the trusted peer has stopped keeping the place current', async () => {
    const { trusted, client } = await waiting();
    await trusted.answerWatches();
    await client.tell('forget', { name: REVOKED });
    expectOk(await client.put(s.byBob('inbox/b', 2)));
    await trusted.tell('forget', { name: REVOKED });
    expect(await client.put(s.byBob('inbox/c', 3))).to.equal(undefined);
    expect(trusted.watches(REVOKED)).to.have.length(2);
  });
});

describe("another peer's watch", () => {
  beforeEach(() => (s = scene()));

  it('gets the stored records, and then each new one until it leaves', async () => {
    const relay = s.host();
    const [old, fresh, late] = [...'abc'].map((digit) => s.revocation({ id: digit.repeat(64) }));
    const [owner, watcher] = [relay.accept(), relay.accept()];
    await owner.put(old);
    await watcher.get({ soul: REVOKED }, { watch: {} });
    await owner.put(fresh);
    watcher.close();
    await owner.put(late);
    expect([old, fresh, late].map((field) => watcher.saw(field))).to.deep.equal([true, true, false]);
  });
});
