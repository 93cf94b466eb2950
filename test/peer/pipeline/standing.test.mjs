// The stages that hold the records against a write: blocks, groups and revocations.
import { expect } from 'chai';
import { fieldAt, signedField } from '../../support/signing.mjs';
import {
  alice,
  asHistory,
  bob,
  carol,
  certificate,
  dave,
  expectRefused,
  expectTaken,
  forMembers,
  handedOn,
  pointerTo,
  scene,
  soulOf,
  START,
  writing,
} from '../scene.mjs';

let s;

const post = (cert, pair = bob, ahead = -1) => s.signed(`inbox/${-ahead}`, 'hi', pair, cert, ahead);

/** Dave hands a certificate on to the members of a group. */
function toGroup({ id, text }, group) {
  const signature = Buffer.from(JSON.parse(text.slice(3)).s, 'base64');
  const p = `${id}.${signature.toString('hex', 0, 16)}`;
  return {
    text: [text, certificate({ v: 2, a: dave.pub, i: 1, c: undefined, g: group, pw: 'inbox', p }, dave).text],
  };
}

/** A host that has these fields in its store alone. */
async function restartedWith(...fields) {
  const first = s.host();
  await expectTaken(first, ...fields);
  return s.host({ store: first.store });
}

describe('a block', () => {
  beforeEach(() => (s = scene()));

  it('in the certificate refuses its key', () =>
    expectRefused(s.host(), post(certificate({ c: '*', w: 'inbox', wb: bob.pub })), 'blocked'));

  for (const value of [true, 1])
    it(`with the value ${value} refuses a live write and history`, async () => {
      const relay = await restartedWith(s.block(bob, value));
      await expectRefused(relay, post(writing), 'blocked');
      expect(await asHistory(relay, post(writing, bob, -5000))).to.equal('blocked');
    });

  it("holds for a delegate, who is not named by the owner's link", async () =>
    expectRefused(await restartedWith(s.block(carol)), post(handedOn(), carol), 'blocked'));

  it('holds for everyone below the blocked key', async () =>
    expectRefused(await restartedWith(s.block(bob)), post(handedOn(), carol), 'blocked'));

  it("on a list that a delegate names is looked for in the owner's graph", async () =>
    expectRefused(
      await restartedWith(s.byAlice(`banned/${carol.pub}`, true)),
      post(handedOn({}, { wb: 'banned' }), carol),
      'blocked',
    ));

  const moderating = certificate({ w: 'certificates/blocked' });
  const byModerator = ({ pub }, value) => s.signed(`certificates/blocked/${pub}`, value, bob, moderating);

  it('cannot be lifted by its own key', () =>
    expectRefused(s.host(), byModerator(bob, false), 'outside-policy'));

  it("leaves a moderator's earlier bans, and not their pardons", async () => {
    const relay = await restartedWith(s.block(bob));
    expect(await asHistory(relay, byModerator(carol, true))).to.equal('stored');
    expect(await asHistory(relay, byModerator(dave, false))).to.equal('blocked');
  });

  it("hides a flag at its writer's own key, and values that only look like a set's pointer", async () => {
    const relay = await restartedWith(s.block(bob));
    for (const [key, value] of [
      [bob.pub, true],
      ['a~b', 'text'],
      ['a', { '#': 'a' }],
    ])
      expect(await asHistory(relay, s.byBob(`inbox/${key}`, value))).to.equal('blocked');
  });

  it("leaves a moderator's earlier removals from a group", async () => {
    const relay = await restartedWith(s.block(bob), s.entry(dave));
    await expectTaken(relay, post(forMembers(), dave));
    const removal = s.signed(`members/${carol.pub}`, false, bob, certificate({ w: 'members' }));
    expect(await asHistory(relay, removal)).to.equal('stored');
  });

  it("leaves a moderator's ban although a delegate has named the owner's blocklist as a group", async () => {
    const [relay, listed] = [
      await restartedWith(s.block(bob)),
      certificate({ c: '*', d: 'any', w: 'inbox', wb: 'banned' }),
    ];
    await expectTaken(relay, post(listed, dave));
    await expectRefused(relay, post(toGroup(listed, 'banned'), carol), 'not-certificant');
    const ban = s.signed(`banned/${carol.pub}`, true, bob, certificate({ w: 'banned' }));
    expect(await asHistory(relay, ban)).to.equal('stored');
  });

  it("hides a moderator's additions although a stranger has named the group as a blocklist", async () => {
    const relay = await restartedWith(s.block(bob));
    await expectRefused(
      relay,
      post(toGroup(certificate({ c: '*', w: 'inbox' }), 'team'), carol),
      'not-certificant',
    );
    const carols = certificate({ w: 'inbox', wb: soulOf('team') }, carol);
    await expectTaken(relay, fieldAt(carol, 'inbox/a', 1, bob, carols.text, { state: START - 1 }));
    const entry = s.signed(`team/${carol.pub}`, true, bob, certificate({ w: 'team' }));
    expect(await asHistory(relay, entry)).to.equal('blocked');
  });

  it("leaves its writer's pointer in history, but never in place of a value", async () => {
    const relay = await restartedWith(s.block(bob), s.byAlice('inbox/b', 'kept', -10));
    expect(await asHistory(relay, s.byBob('inbox/a', pointerTo('inbox/a')))).to.equal('stored');
    expect(await asHistory(relay, s.byBob('inbox/b', pointerTo('inbox/b')))).to.not.equal('stored');
  });
});

describe('a blocklist at a path', () => {
  beforeEach(() => (s = scene()));

  const listed = certificate({ c: '*', w: 'inbox', wb: 'inbox/banned' });
  const ban = (path) => s.byAlice(`${path}/${bob.pub}`, true);

  for (const [what, path, value] of [
    ['pointer at the list', 'inbox/banned', pointerTo('inbox/empty')],
    ['pointer above the list', 'inbox', pointerTo('inbox/empty')],
    ['null', 'inbox/banned', null],
  ])
    it(`is not hidden by a member's ${what}`, async () => {
      const relay = await restartedWith(ban('inbox/banned'), s.signed(path, value, carol, listed));
      await expectRefused(relay, post(listed), 'blocked');
    });

  it('refuses the write if its name is too long to look up', () =>
    expectRefused(s.host(), post(certificate({ w: 'inbox', wb: 'x'.repeat(1100) })), 'too-large'));

  it('refuses the write if too many pointers lead to it', async () => {
    const steps = Array.from({ length: 20 }, (_, at) =>
      s.byAlice(at ? `step${at}/a` : 'a', pointerTo(`step${at + 1}`)),
    );
    const cert = certificate({ w: 'inbox', wb: steps.map(() => 'a').join('/') });
    await expectRefused(await restartedWith(...steps, ban('step20')), post(cert), 'unavailable');
  });

  it("follows the owner's pointer, which alone leads away from the path's own node", async () => {
    const moved = s.byAlice('inbox/banned', pointerTo('lists/new'));
    await expectRefused(await restartedWith(ban('lists/new'), moved), post(listed), 'blocked');
    await expectTaken(await restartedWith(ban('inbox/banned'), moved), post(listed));
  });

  it("is found below the owner's pointer when a key with a slash has its natural pointer too", async () => {
    const natural = signedField({
      soul: `~${alice.pub}`,
      key: 'inbox/banned',
      value: pointerTo('inbox/banned'),
      state: START - 1,
      pair: alice,
    });
    const relay = await restartedWith(natural, s.byAlice('inbox', pointerTo('moved')), ban('moved/banned'));
    await expectRefused(relay, post(listed), 'blocked');
  });
});

describe('a group', () => {
  beforeEach(() => (s = scene()));

  const cert = forMembers();

  it('admits its members, and nobody else, live or in history', async () => {
    const relay = await restartedWith(s.entry(bob));
    await expectTaken(relay, post(cert));
    await expectRefused(relay, post(cert, carol), 'not-certificant');
    // The trusted peer that sends it has not said who is in the group.
    expect(await asHistory(relay, post(cert, carol))).to.equal('unavailable');
  });

  it('refuses a removed key, whose history counts up to the removal', async () => {
    const relay = await restartedWith(s.entry(bob, false, -100));
    await expectRefused(relay, post(cert, bob, -200), 'revoked');
    expect(await asHistory(relay, post(cert, bob, -100))).to.equal('revoked');
    expect(await asHistory(relay, post(cert, bob, -200))).to.equal('stored');
  });

  it("does not let a member change their own entry with the group's certificate", async () => {
    const [relay, adding] = [await restartedWith(s.entry(bob, true, -10)), forMembers({ pw: 'members' })];
    await expectRefused(relay, s.signed(`members/${bob.pub}`, true, bob, adding), 'outside-policy');
    await expectTaken(relay, s.signed(`members/${carol.pub}`, true, bob, adding));
  });

  it("is moved by the owner's pointer, and not by a member's", async () => {
    const entry = s.byAlice(`other/${bob.pub}`, true);
    await expectTaken(await restartedWith(entry, s.byAlice('members', pointerTo('other'))), post(cert));
    const moved = s.signed('members', pointerTo('other'), bob, certificate({ w: 'members' }));
    await expectRefused(await restartedWith(entry, moved), post(cert), 'not-certificant');
  });

  it("cannot lie in another's graph, or among the records", async () => {
    for (const [soul, pair] of [
      [`~${bob.pub}/friends`, bob],
      [soulOf('certificates/other'), alice],
    ]) {
      const entry = signedField({ soul, key: bob.pub, value: true, state: START - 1, pair });
      await expectRefused(
        await restartedWith(entry, s.byAlice('members', { '#': soul })),
        post(cert),
        'not-certificant',
      );
    }
  });
});

describe('a revocation', () => {
  beforeEach(() => (s = scene()));

  it('leaves the history that is dated before it', async () => {
    const relay = await restartedWith(s.revocation(writing, -100));
    expect(await asHistory(relay, post(writing, bob, -100))).to.equal('revoked');
    expect(await asHistory(relay, post(writing, bob, -101))).to.equal('stored');
  });

  it('by the owner ends a link that a delegate has issued', async () => {
    const chain = handedOn();
    await expectRefused(await restartedWith(s.revocation(chain)), post(chain, carol), 'revoked');
  });

  const slot = (value, ahead) => s.byAlice(`certificates/${bob.pub}`, value, ahead);

  for (const send of ['put', 'answerWith'])
    it(`by an emptied slot outlasts the slot's next value, when it comes by ${send}`, async () => {
      const first = s.host();
      await first.accept()[send](slot(null, -20));
      await expectTaken(first, slot(writing.text, -10));
      await expectRefused(s.host({ store: first.store }), post(writing), 'revoked');
    });

  it('is not made by a filled slot, or by null in another node of that name', async () => {
    const relay = await restartedWith(slot(writing.text), s.byBob(`inbox/certificates/${bob.pub}`, null));
    expect(relay.store.fields.keysOf(`certify-ended:${alice.pub}`)).to.deep.equal([]);
    await expectTaken(relay, post(writing));
  });

  it('cannot be made from a slot that holds a certificate', () =>
    expectRefused(s.host(), { ...slot(writing.text), soul: `certify-ended:${alice.pub}` }, 'malformed'));
});
