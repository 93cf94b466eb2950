// The stages that compare a certificate's own terms with a write: time and policy.
import { createHash } from 'node:crypto';
import { expect } from 'chai';
import { expectOk } from '../../support/refusal.mjs';
import { signedField } from '../../support/signing.mjs';
import {
  asHistory,
  bob,
  carol,
  certificate,
  dave,
  expectRefused,
  expectTaken,
  format2,
  handedOn,
  ISSUED,
  pointerTo,
  scene,
  soulOf,
  START,
} from '../scene.mjs';

let s;

const under = (cert, path, value, ahead) => s.signed(path, value, bob, cert, ahead);

describe("a certificate's time", () => {
  beforeEach(() => (s = scene()));

  const expired = certificate({ e: START - 100_000, w: 'inbox/a' });

  it('has not begun before notBefore', () =>
    expectRefused(
      s.host(),
      under(certificate({ nb: START + 1, w: 'inbox' }), 'inbox/a', 1),
      'not-yet-valid',
    ));

  it('has no grace for a write that is dated after the expiry', () =>
    expectRefused(s.host(), under(certificate({ e: START - 10, w: 'inbox' }), 'inbox/a', 1), 'expired'));

  it('holds history to its date', async () => {
    expect(await asHistory(s.host(), under(expired, 'inbox/a', 1))).to.equal('expired');
    expect(await asHistory(s.host(), under(expired, 'inbox', pointerTo('inbox')))).to.equal('expired');
  });

  it('holds a live way pointer to the clock, and one in history to no date', async () => {
    const pointer = s.wayPointer('inbox', bob, expired);
    await expectRefused(s.host(), pointer, 'expired');
    expect(await asHistory(s.host(), pointer)).to.equal('stored');
  });

  it("does not take other values for undated because they have a way pointer's date", () =>
    expectRefused(
      s.host(),
      under(certificate({ nb: ISSUED, w: 'inbox' }), 'inbox/a', 1, 1 - START),
      'not-yet-valid',
    ));

  it("counts a stranger's write as history with history: 'any', but never the peer's own", async () => {
    const [relay, field] = [s.host({ history: 'any' }), under(expired, 'inbox/a', 1, -200_000)];
    expect((await relay.putOwn([field])).error.code).to.equal('expired');
    await expectTaken(relay, field);
  });

  it('applies to a rule that has dates of its own', () =>
    expectRefused(
      s.host(),
      under(certificate({ w: { '#': 'inbox', '<': START - 1000 } }), 'inbox/a', 1),
      'outside-policy',
    ));
});

describe('a policy', () => {
  beforeEach(() => (s = scene()));

  it('holds at every link of a chain', async () => {
    const relay = s.host();
    await expectRefused(relay, s.signed('other/a', 1, carol, handedOn({}, { w: 'other' })), 'outside-policy');
    await expectRefused(relay, s.signed('inbox/a', 1, carol, handedOn({}, { w: 'other' })), 'outside-policy');
    await expectTaken(relay, s.signed('inbox/a', 1, carol, handedOn()));
  });

  it('never covers revocations', () =>
    expectRefused(
      s.host(),
      under(certificate({ w: 'certificates' }), 'certificates/revoked/a', true),
      'outside-policy',
    ));

  it("that wants the writer's key in the path says so, in SEA's words", async () => {
    const [relay, personal] = [s.host(), certificate({ w: { '#': { '*': 'inbox' }, '+': '*' } })];
    await expectRefused(relay, under(personal, 'inbox/a', 1), 'outside-policy');
    expect(relay.rejected[0].message).to.include(`must contain string "${bob.pub}"`);
    await expectTaken(relay, under(personal, `inbox/${bob.pub}`, 1));
  });

  it('with fields takes the named keys, within their limits', async () => {
    const [relay, cert] = [
      s.host(),
      format2({ pw: { '#': { '*': 'cards' }, fields: { n: { type: 'number' } } } }),
    ];
    await expectRefused(relay, under(cert, 'cards/a/n', 'text'), 'outside-policy');
    expect(relay.rejected[0].message).to.include('The key "n" takes');
    await expectRefused(relay, under(cert, 'cards/a/other', 1), 'outside-policy');
    await expectRefused(relay, s.wayPointer('cards/a/n', bob, cert), 'outside-policy');
    await expectTaken(relay, under(cert, 'cards/a/n', 1));
  });

  it('that is frozen takes one value for each key', async () => {
    const [relay, cert] = [s.host(), format2({ pw: { '#': 'log', frozen: true } })];
    const hash = (text) => createHash('sha256').update(text).digest('hex');
    for (const [key, value] of [
      [hash('a'), 'b'],
      [`${hash('a')}-${hash('b')}`, 'a'],
      [hash('null'), null],
      [hash('1'), '1'],
      [hash('\ufffd'), '\ud800'],
    ])
      await expectRefused(relay, under(cert, `log/${key}`, value), 'outside-policy');
    await expectTaken(relay, under(cert, `log/${hash('a')}`, 'a'), under(cert, `log/${hash('1')}`, 1));
  });
});

describe('a pointer on the way to a covered place', () => {
  beforeEach(() => (s = scene()));

  const deep = certificate({ w: 'inbox/bob' });
  /** Stock SEA takes a pointer at `inbox` under this rule. */
  const stock = certificate({ w: { '#': 'inbox', '+': '*' } });

  it('may fill an empty key', () => expectTaken(s.host(), s.wayPointer('inbox', bob, deep)));

  it("must lie on that way, and lead to its key's own node", async () => {
    const relay = s.host();
    for (const field of [
      s.wayPointer('other', bob, deep),
      under(deep, 'inbox', pointerTo('other'), 1 - START),
      under(stock, 'inbox', 'text'),
    ])
      await expectRefused(relay, field, 'outside-policy');
  });

  it("cannot stand under the bare id of a set's item, which it would bring back", async () => {
    const [relay, cert] = [s.host(), certificate({ w: ['inbox/a/bob', 'inbox/a~item/bob'] })];
    await expectTaken(relay, s.wayPointer('inbox/a', bob, cert));
    await expectRefused(relay, s.wayPointer('inbox/a~item', bob, cert), 'outside-policy');
  });

  it('has a real date only where stock SEA would take it', async () => {
    await expectRefused(s.host(), under(deep, 'inbox', pointerTo('inbox')), 'outside-policy');
    const w = { '#': 'inbox', '+': '*' };
    await expectRefused(s.host(), under(format2({ pw: w }), 'inbox', pointerTo('inbox')), 'outside-policy');
    await expectRefused(
      s.host(),
      s.signed('inbox', pointerTo('inbox'), carol, handedOn({ w }, { w })),
      'outside-policy',
    );
    await expectTaken(s.host(), under(stock, 'inbox', pointerTo('inbox')));
  });

  it('replaces null, and no other value', async () => {
    const [relay, pointer] = [s.host(), under(stock, 'inbox', pointerTo('inbox'))];
    await expectTaken(relay, s.byAlice('inbox', 'closed', -20));
    await expectRefused(relay, pointer, 'outside-policy');
    await expectTaken(relay, s.byAlice('inbox', null, -10), pointer);
  });
});

describe('an invitation', () => {
  beforeEach(() => (s = scene()));

  const invitation = (terms) => format2({ j: 'members', pw: { '#': 'members' }, ...terms });
  const joining = (key, value, cert = invitation()) => under(cert, `members/${key}`, value, ISSUED - START);

  it('adds a key at its own date, and writes nothing else', async () => {
    const relay = s.host();
    for (const field of [
      under(invitation(), `members/${carol.pub}`, true),
      joining('name', true),
      joining(carol.pub, false),
    ])
      await expectRefused(relay, field, 'outside-policy');
    expect(await asHistory(relay, joining(carol.pub, false))).to.equal('outside-policy');
    await expectTaken(relay, joining(carol.pub, true));
  });

  it('admits no key that it or the owner blocks', async () => {
    const [relay, cert] = [s.host(), invitation({ wb: carol.pub })];
    await expectTaken(relay, s.block(dave));
    for (const { pub } of [carol, dave]) await expectRefused(relay, joining(pub, true, cert), 'blocked');
  });
});

describe('a field with the date and value of the one that is held', () => {
  beforeEach(() => (s = scene()));

  it('cannot swap its certificate', async () => {
    const fields = ['a', 'b'].map((n) => under(certificate({ n, w: 'inbox' }), 'inbox/a', 1));
    for (const [first, second] of [fields, fields.toReversed()]) {
      const relay = s.host();
      await expectTaken(relay, first);
      expectOk(await relay.accept().put(second));
      expect(relay.store.has(first)).to.equal(true);
    }
  });

  it('is judged all the same if its envelope differs', async () => {
    const [relay, state] = [s.host(), START - 1];
    await expectTaken(relay, s.byAlice('a/b', 1));
    await expectRefused(
      relay,
      signedField({ soul: soulOf('a'), key: 'b', value: 2, state, pair: bob }),
      'bad-signature',
    );
  });
});
