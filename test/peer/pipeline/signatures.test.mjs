// The first two stages: a field's envelope, and its signature in each of SEA's formats.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { fieldAt, signText } from '../../support/signing.mjs';
import {
  alice,
  asHistory,
  bob,
  carol,
  certificate,
  expectRefused,
  expectTaken,
  scene,
  soulOf,
} from '../scene.mjs';

let s;

const altered = (field, changes) => ({
  ...field,
  value: JSON.stringify({ ...JSON.parse(field.value), ...changes }),
});

describe('an envelope', () => {
  beforeEach(() => (s = scene()));

  const own = () => s.byAlice('inbox/a', 1);
  const certified = () => s.byBob('inbox/a', 1);
  const accountKey = (owner, value) => ({ soul: `~${owner}`, key: 'pub', state: 1, value });
  const REFUSED = {
    'is plain text': ['malformed', () => ({ ...own(), value: 'hi' })],
    'is a number': ['malformed', () => ({ ...own(), value: 5 })],
    'has another key in place of its value': ['malformed', () => altered(own(), { ':': undefined, x: 1 })],
    'has a number for a signature': ['malformed', () => altered(own(), { '~': 1 })],
    'has a key too many': ['malformed', () => altered(own(), { x: 1 })],
    'names a writer but no certificate': ['no-certificate', () => altered(certified(), { '+': undefined })],
    'names a writer that is no key': ['malformed', () => altered(certified(), { '*': 'bob' })],
    'has a certified pointer with more in it': ['malformed', () => s.byBob('inbox/a', { '#': 'a', b: 1 })],
    'has a certified object': ['malformed', () => s.byBob('inbox/a', { a: 1 })],
    "has another object than the owner's": [
      'bad-signature',
      () => altered(s.byAlice('a/b', { a: 1 }), { ':': { a: 2 } }),
    ],
    'has a certificate that the owner did not sign': [
      'wrong-authority',
      () => s.signed('inbox/a', 1, bob, certificate({ w: 'inbox' }, carol)),
    ],
    "is missing from an account's key that is another's": ['malformed', () => accountKey(alice.pub, bob.pub)],
    "stands for an account's key": ['malformed', () => s.byAlice('pub', bob.pub)],
    'is missing from an account whose name is no key': ['malformed', () => accountKey('a.b', 'a.b')],
    'is missing from a "pub" below the account': [
      'malformed',
      () => ({ ...accountKey(alice.pub, alice.pub), soul: soulOf('a') }),
    ],
  };
  for (const [what, [code, make]] of Object.entries(REFUSED))
    it(`that ${what} is refused as ${code}`, () => expectRefused(s.host(), make(), code));

  it("is not needed for an account's own key", () => expectTaken(s.host(), accountKey(alice.pub, alice.pub)));

  it('is refused past the limit on values', async () => {
    const [relay, long] = [s.host({ limits: { value: 100, certificate: 1000 } }), 'x'.repeat(101)];
    const padded = { ...own(), value: own().value + ' '.repeat(3000) };
    const old = { ...own(), value: `SEA${JSON.stringify({ m: long, s: '' })}` };
    for (const field of [s.byAlice('a/b', long), s.byAlice('a/b', { long }), padded, old])
      await expectRefused(relay, field, 'too-large');
    await expectTaken(relay, s.byAlice('a/b', long.slice(1)));
  });

  it('is refused if it points to a soul past the limit on names', () =>
    expectRefused(
      s.host({ limits: { name: 200 } }),
      s.byAlice('a/b', { '#': 'x'.repeat(201) }),
      'too-large',
    ));

  it('is judged by its own certificate, not by the one that its writer used before', async () => {
    const relay = s.host();
    await expectTaken(relay, certified());
    const other = certificate({ w: 'other' });
    await expectRefused(relay, s.signed('inbox/b', 1, bob, other), 'outside-policy');
  });

  it('is read as any parser reads it, when it names a writer or a certificate twice', async () => {
    const other = JSON.parse(certificate({ w: 'other' }).text.slice(3));
    for (const [extra, code] of [
      [{ '*': carol.pub }, 'bad-signature'],
      [{ '+': other }, 'outside-policy'],
    ]) {
      const [relay, field] = [s.host(), s.byBob('inbox/b', 1)];
      await expectTaken(relay, certified());
      const value = `${field.value.slice(0, -1)},${JSON.stringify(extra).slice(1)}`;
      await expectRefused(relay, { ...field, value }, code);
    }
  });

  const anyone = certificate({ c: '*', w: 'inbox' });
  const COPIES = {
    place: (field) => ({ ...field, key: 'b' }),
    writer: (field) => altered(field, { '*': carol.pub }),
    signature: (field) => altered(field, { '~': signText('other', bob) }),
  };
  for (const [what, copy] of Object.entries(COPIES))
    it(`in an answer does not pass for one that was verified, with another ${what}`, async () => {
      const [client, field] = [s.host(), s.signed('inbox/a', 1, bob, anyone)];
      await client.accept().answerWith(field);
      expect(client.store.has(field)).to.equal(true);
      await client.accept().answerWith(copy(field));
      expect([client.store.has(copy(field)), client.rejected[0]?.code]).to.deep.equal([
        false,
        'bad-signature',
      ]);
    });
});

describe("a signature in one of SEA's old formats", () => {
  beforeEach(() => (s = scene()));

  const IN_2018 = Date.UTC(2018, 0);
  const old = (
    path,
    m,
    { state = IN_2018, pair = alice, text = typeof m === 'string' ? m : JSON.stringify(m) } = {},
  ) => ({
    ...fieldAt(alice, path, 0, alice, undefined, { state }),
    value: `SEA${JSON.stringify({ m, s: signText(text, pair) })}`,
  });
  const place = [soulOf('a'), 'b', 'hi', IN_2018];

  it('counts for the place and date that it names, and from the owner alone', async () => {
    const relay = s.host();
    const others = [old('c/b', place), old('a/c', place), old('a/b', place, { state: IN_2018 + 1 })];
    for (const field of [...others, old('a/b', place, { pair: bob })])
      await expectRefused(relay, field, 'bad-signature');
    await expectTaken(relay, old('a/b', place));
  });

  it('does not count for an object whose content it does not cover', () =>
    expectRefused(
      s.host(),
      old('a/b', place.with(2, { '#': 'x' }), { text: place.with(2, {}).join() }),
      'bad-signature',
    ));

  describe('that names no place', () => {
    it('never counts from a stranger', async () => {
      for (const path of ['alias', 'a/b']) await expectRefused(s.host(), old(path, 'hi'), 'bad-signature');
    });

    it('counts from a trusted peer for the account alone', async () => {
      const outcomes = [];
      for (const path of ['alias', 'name', 'a/alias'])
        outcomes.push(await asHistory(s.host(), old(path, 'hi')));
      expect(outcomes).to.deep.equal(['stored', 'bad-signature', 'bad-signature']);
    });

    it('counts anywhere with `legacy`, but not as a record or after 2018', async () => {
      const fields = [
        old('a/b', 'hi'),
        old('certificates/revoked/a', 'hi'),
        old('a/b', 'hi', { state: Date.UTC(2020, 0) }),
      ];
      const outcomes = [];
      for (const field of fields) outcomes.push(await asHistory(s.host({ legacy: true }), field));
      expect(outcomes).to.deep.equal(['stored', 'bad-signature', 'bad-signature']);
    });
  });
});

describe('unsigned data', () => {
  beforeEach(() => (s = scene()));

  const unsigned = (soul, key, value) => ({ soul, key, state: 1, value });

  it('under an alias must point to what its key names', async () => {
    const [relay, account] = [s.host(), `~${alice.pub}`];
    await expectRefused(relay, unsigned('~@alice', account, { '#': `~${bob.pub}` }), 'malformed');
    await expectRefused(relay, unsigned('~@alice', account, null), 'malformed');
    expect(relay.rejected.at(-1).message).to.include('Alias must exist!');
    await expectTaken(relay, unsigned('~@alice', account, { '#': account }));
  });

  it('in a hashed node must have the hash that is its key', async () => {
    const [relay, hash] = [s.host(), createHash('sha256').update('hi').digest('base64')];
    await expectRefused(relay, unsigned('#', hash, 'other'), 'malformed');
    const hex = Buffer.from(hash, 'base64').toString('hex');
    await expectRefused(relay, unsigned('#', hex, 'other'), 'malformed');
    await expectRefused(relay, unsigned('#', `${hex}00`, 'hi'), 'malformed');
    await expectTaken(relay, unsigned('#', hash, 'hi'), unsigned('#', hex, 'hi'));
  });
});
