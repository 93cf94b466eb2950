// Leaving a group, ending an invitation, and joining once.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { fieldAt, keyPair } from '../../support/signing.mjs';
import { failure } from '../../support/wait.mjs';
import {
  alice,
  asHistory,
  bob,
  carol,
  certificate,
  dave,
  expectRefused,
  expectTaken,
  format2,
  forMembers,
  ISSUED,
  scene,
  soulOf,
  START,
} from '../scene.mjs';

let s, relay;
const group = forMembers();
const codeOf = async (work) => (await failure(work)).code;

function bindingTo({ id, text }) {
  return `${id}.${Buffer.from(JSON.parse(text.slice(3)).s, 'base64').toString('hex', 0, 16)}`;
}

/** Bob's link for leaving a list, below the given links. */
function departure(above = [group], list = 'members') {
  const terms = { v: 3, a: bob.pub, d: false, i: START, l: soulOf(list), p: bindingTo(above.at(-1)) };
  return { text: [...above, certificate(terms, bob)].map(({ text }) => text) };
}
const leaving = (cert = departure(), ahead = -1) => s.signed(`members/${bob.pub}`, false, bob, cert, ahead);

describe('leaving', () => {
  beforeEach(async () => {
    relay = (s = scene()).host();
    await expectTaken(relay, s.entry(bob, true, -900_000), s.entry(carol, true, -900_000));
  });

  it('works like a removal, even for a blocked key', async () => {
    await expectTaken(relay, s.block(bob, true, -9), leaving(), s.block(bob, false));
    await expectRefused(relay, s.signed('inbox/new', 1, bob, group), 'revoked');
    expect(await asHistory(relay, s.signed('inbox/old', 1, bob, group, -5000))).to.equal('stored');
  });

  it('counts as history at a peer that never saw the member', async () =>
    expect(await asHistory(s.host(), leaving(undefined, -800_000))).to.equal('stored'));

  it('stores nothing for a stranger, whoever may supply history', async () => {
    for (const history of ['trusted', 'any'])
      await expectRefused(s.host({ history }), leaving(), 'not-certificant');
  });

  it('waits for a relay to say who is a member', async () => {
    const unsure = s.host();
    unsure
      .name()
      .havingNoRecords((get) => get['#'] === soulOf('members'))
      .open();
    await expectRefused(unsure, leaving(), 'unavailable');
  });

  it('cannot move the date of a removal', async () => {
    await expectTaken(relay, s.entry(bob, false, -5000));
    await expectRefused(relay, leaving(), 'not-certificant');
  });

  it('cannot be dated back', () => expectRefused(relay, leaving(undefined, -120_000), 'expired'));

  it("writes no other value, no other's entry, and in no other node", async () => {
    await expectTaken(relay, s.byAlice(`banned/${bob.pub}`, true, -5000));
    for (const [path, value] of [
      [`members/${bob.pub}`, 'text'],
      [`members/${carol.pub}`, false],
      [`banned/${bob.pub}`, false],
    ])
      await expectRefused(relay, s.signed(path, value, bob, departure()), 'outside-policy');
    const unban = s.signed(`banned/${bob.pub}`, false, bob, departure([group], 'banned'));
    await expectRefused(relay, unban, 'not-certificant');
    expect(await asHistory(relay, unban)).to.equal('not-certificant');
  });

  it("needs the owner's own word that the list is a group", async () => {
    const root = certificate({ c: dave.pub, w: 'inbox' });
    const named = certificate(
      { v: 2, a: dave.pub, i: 1, c: undefined, g: 'members', pw: 'inbox', p: bindingTo(root) },
      dave,
    );
    for (const above of [[root], [root, named]])
      await expectRefused(relay, leaving(departure(above)), 'bad-chain');
    expect(await codeOf(relay.certificates().leave('members', alice, { pair: bob }))).to.equal(
      'no-certificate',
    );
  });

  it('gives no certificate that can be used', async () => {
    const handle = relay.certificates();
    await handle.publish(departure().text, { pair: bob });
    expect((await handle.list(bob)).map(({ status }) => status)).to.deep.equal(['outside-policy']);
  });
});

describe("an invitation's mark", () => {
  const holder = keyPair();
  const mark = `members/certify-invitation:${holder.pub}`;
  const onlyAdding = { '#': 'members', fields: { '*': { const: true } } };
  const terms = { c: holder.pub, j: 'members', d: false, pw: onlyAdding };
  const [plain, once] = [format2(terms), format2({ ...terms, v: 3, o: true })];
  const invited = (path, value, cert) => fieldAt(alice, path, value, holder, cert.text, { state: ISSUED });
  const join = ({ pub }, cert = once) => invited(`members/${pub}`, true, cert);
  const reserve = ({ pub }, cert = once) => invited(mark, pub, cert);
  beforeEach(() => (relay = (s = scene()).host()));

  it('ends it for new joins, for good, and leaves history', async () => {
    await expectTaken(relay, s.signed(mark, false, bob, certificate({ w: 'members' })), s.block(bob));
    const restarted = s.host({ store: relay.store });
    await expectRefused(restarted, join(carol, plain), 'revoked');
    expect(await asHistory(restarted, join(carol, plain))).to.equal('stored');
  });

  it('is out of reach of a moderator who may only add, and of an invitation for many', async () => {
    for (const value of [true, false])
      await expectRefused(relay, s.signed(mark, value, bob, format2({ pw: onlyAdding })), 'outside-policy');
    await expectRefused(relay, reserve(carol, plain), 'outside-policy');
  });

  it('comes before the one join, and admits no other', async () => {
    await expectRefused(relay, join(bob), 'outside-policy');
    await expectTaken(relay, reserve(bob), join(bob), s.entry(bob, false));
    const restarted = s.host({ store: relay.store });
    for (const field of [reserve(carol), join(carol)]) await expectRefused(restarted, field, 'revoked');
    expect(await asHistory(restarted, join(carol))).to.equal('stored');
  });

  it('is not made for a blocked key', async () => {
    await expectTaken(relay, s.block(bob));
    await expectRefused(relay, reserve(bob), 'blocked');
  });

  it('is refused for anything but an invitation, as is a mistaken "once"', async () => {
    const [handle, moderator] = [
      relay.certificates(),
      { pair: bob, owner: alice, cert: certificate({ w: 'members' }).text },
    ];
    for (const cert of [group.text, plain.id])
      expect(await codeOf(handle.revoke(cert, moderator))).to.equal('malformed');
    expect(await codeOf(handle.invite('members', { pair: alice, expiry: START + 9000, once: 0 }))).to.equal(
      'malformed',
    );
  });
});

describe('the frozen samples of joining once, ending an invitation and leaving', () => {
  it('still open, and mean the same', async () => {
    const { at, owner, fields, left, tokens } = JSON.parse(
      readFileSync(new URL('../../fixtures/members-3.json', import.meta.url)),
    );
    const host = scene().host();
    host.clock.now = () => at;
    for (const field of fields) expect(await asHistory(host, field)).to.equal('stored');
    const handle = host.certificates();
    expect(await handle.removed('members', owner)).to.deep.equal([left]);
    for (const token of tokens) expect(await codeOf(handle.join(token, { pair: dave }))).to.equal('revoked');
  });
});
