// The operator's rules and rates, and puts that enter whole or not at all.
import { expect } from 'chai';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { graphOf } from '../support/signing.mjs';
import { alice, bob, certificate, expectRefused, expectTaken, pointerTo, scene } from './scene.mjs';

let s;

const note = { soul: 'notes', key: 'a', state: 1, value: 1 };
const burstOf = (burst) => ({ rate: 0.001, burst });

describe("an operator's rule", () => {
  beforeEach(() => (s = scene()));

  for (const [name, options] of Object.entries({
    public: { public: false },
    publicRule: { publicRule: () => false },
  }))
    it(`\`${name}\` refuses public data`, () => expectRefused(s.host(options), note, 'relay-policy'));

  it("`public` takes an alias on a trusted peer's word, and asks for a stranger's account", async () => {
    const account = `~${alice.pub}`;
    const alias = { soul: '~@alice', key: account, state: 1, value: { '#': account } };
    const [relay, other] = [s.host({ public: false }), s.host({ public: false })];
    await other.trustedPeer().offer(alias);
    await relay.accept().offer(alias);
    expect([other.store.has(alias), relay.store.has(alias)]).to.deep.equal([true, false]);
  });

  it("on a connection's rate refuses what is past it", async () => {
    const relay = s.host({ rateLimit: { connection: burstOf(1) } });
    const client = relay.accept();
    expectOk(await client.put(note));
    await expectRefused(relay, { ...note, key: 'b' }, 'rate-limited', client);
  });

  it("on a writer's rate does not count an account's unsigned key, which anyone can send", () =>
    expectTaken(
      s.host({ rateLimit: { writer: burstOf(1) } }),
      { soul: `~${alice.pub}`, key: 'pub', state: 1, value: alice.pub },
      s.byAlice('a/b', 1),
    ));

  it("on a writer's rate refuses what is past it, and does not count a replay", async () => {
    const relay = s.host({ rateLimit: { writer: burstOf(2) } });
    await expectTaken(relay, s.byBob('inbox/a', 2));
    expectOk(await relay.accept().put(s.byBob('inbox/a', 1, -10)));
    await expectTaken(relay, s.byBob('inbox/b', 1));
    await expectRefused(relay, s.byBob('inbox/c', 1), 'rate-limited');
  });
});

describe('a unit', () => {
  beforeEach(() => (s = scene()));

  const offer = (client, ...fields) => client.send({ unit: true, put: graphOf(fields) });

  it('is refused whole for one field', async () => {
    const [relay, good] = [s.host(), s.byBob('inbox/a', 1)];
    const client = relay.accept();
    expectCode(client.answersTo(await offer(client, good, s.byBob('other/a', 1)))[0], 'outside-policy');
    expect(relay.store.has(good)).to.equal(false);
  });

  it('waits whole for the date of one field', async () => {
    const [relay, fields] = [s.host(), [s.byBob('inbox/a', 1), s.byBob('inbox/b', 1, 5000)]];
    await offer(relay.accept(), ...fields);
    expect(fields.filter((field) => relay.store.has(field))).to.have.length(0);
    await s.clock.advance(5001);
    expect(fields.filter((field) => relay.store.has(field))).to.have.length(2);
  });

  it('gets no free field if it is a plain put, a new pointer, or no parent', async () => {
    const relay = s.host({ rateLimit: { connection: burstOf(1) } });
    const parent = (soul, state) => ({ soul, key: 'b', state, value: { '#': `${soul}/b` } });
    await expectTaken(relay, parent('a', 2), parent('other', 2));
    const puts = [
      [false, 'a/b', parent('a', 3)],
      [true, 'new/b', parent('new', 3)],
      [true, 'longer/b', parent('other', 3)],
    ];
    for (const [unit, soul, pointer] of puts) {
      const client = relay.accept();
      const id = await client.send({ unit, put: graphOf([{ ...note, soul }, pointer]) });
      expectCode(client.answersTo(id)[0], unit ? 'too-large' : 'rate-limited');
      expect(relay.store.fields.stateOf(pointer.soul, 'b')).to.not.equal(3);
    }
  });

  it('has one parent pointer for free, and no second', async () => {
    const relay = s.host({ rateLimit: { connection: burstOf(1) } });
    const pointer = (soul, key, state) => ({ soul, key, state, value: { '#': 'a/b/c' } });
    const pointers = (state) => [pointer('a/b', 'c', state), pointer('a', 'b/c', state)];
    await expectTaken(relay, ...pointers(2));
    const [data, one, two] = [{ ...note, soul: 'a/b/c' }, relay.accept(), relay.accept()];
    expectCode(two.answersTo(await offer(two, data, ...pointers(3)))[0], 'too-large');
    expect(relay.store.has(data)).to.equal(false);
    expectOk(one.answersTo(await offer(one, data, pointers(3)[0]))[0]);
  });
});

describe('the order of a connection', () => {
  beforeEach(() => (s = scene()));

  const listed = certificate({ w: 'inbox', wb: 'banned' });
  const RECORDS = {
    'a block': () => s.block(bob),
    'a pointer to another blocklist': () => s.byAlice('banned', pointerTo('strict')),
  };
  for (const [what, record] of Object.entries(RECORDS))
    it(`has a write judged after ${what} that was sent before it`, async () => {
      let pass;
      let ownersTurn = true;
      const relay = s.host({ rule: ({ writer }) => writer !== alice.pub || ownersTurn });
      await expectTaken(relay, s.byAlice(`strict/${bob.pub}`, true), s.signed('inbox/first', 1, bob, listed));
      ownersTurn = new Promise((resolve) => (pass = resolve));
      const [client, field] = [relay.accept(), s.signed('inbox/a', 1, bob, listed)];
      await client.offer(record());
      const id = await client.offer(field);
      pass(true);
      await s.clock.settle();
      expectCode(client.answersTo(id)[0], 'blocked');
      expect(relay.store.has(field)).to.equal(false);
    });
});

describe('the room for fields that wait for their date', () => {
  beforeEach(() => (s = scene()));

  it("is larger than a connection's share only for one put that is due soon", async () => {
    const relay = s.host();
    const client = relay.accept();
    const large = (key, ahead) => ({ ...note, key, state: s.clock.now() + ahead, value: 'x'.repeat(5e6) });
    await expectRefused(relay, large('a', 60_000), 'future-dated', client);
    expect(await client.put(large('b', 5000))).to.equal(undefined);
    await expectRefused(relay, large('c', 5000), 'future-dated', client);
  });

  it('is bounded for all connections together', async () => {
    const relay = s.host();
    const large = (key) => ({ soul: 'notes', key, state: s.clock.now() + 5000, value: 'x'.repeat(12e6) });
    for (const key of ['a', 'b']) expect(await relay.accept().put(large(key))).to.equal(undefined);
    await expectRefused(relay, large('c'), 'future-dated');
  });
});
