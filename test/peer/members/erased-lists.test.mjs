// An erasure never gives access back: what becomes of a certificate whose group or blocklist is erased.
import { expect } from 'chai';
import { erasureAt, fieldAt, keyPair } from '../../support/signing.mjs';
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
  handedOn,
  ISSUED,
  pointerTo,
  reading,
  scene,
  soulOf,
  START,
} from '../scene.mjs';

let s, relay;
const group = forMembers();
const listed = (wb = 'banned') => certificate({ w: 'inbox', wb });
const post = (cert, ahead, pair = bob) => s.signed('inbox/a', 1, pair, cert, ahead);
const pointing = (from, to) => s.byAlice(from, pointerTo(to));

/** Nothing counts under the certificate any more, as a live write or as history. */
async function expectEnded(cert, pair) {
  await expectRefused(relay, post(cert, -1, pair), 'revoked');
  expect(await asHistory(relay, post(cert, -800_000, pair))).to.equal('blocked');
}

describe('erasing', () => {
  beforeEach(() => (relay = (s = scene()).host()));

  describe('a group', () => {
    for (const path of ['members', `members/${bob.pub}`]) {
      const what = path === 'members' ? 'the group' : 'an entry';

      it(`brings back nothing that a removal withdrew, if ${what} is erased`, async () => {
        await expectTaken(relay, s.entry(bob, false, -900_000), s.erasure(path));
        await expectEnded(group);
      });

      it(`withdraws what is shown, if ${what} is erased`, async () => {
        const [page, shown] = [s.host({ holdsAll: true }), post(group, -5000)];
        await expectTaken(page, s.entry(bob), shown, s.erasure(path));
        expect([page.store.has(shown), page.withdrawn.length]).to.deep.equal([false, 1]);
      });
    }

    it('lets in no old write by a key that never was a member', async () => {
      await expectTaken(relay, s.erasure('members'));
      await expectEnded(group, dave);
    });

    it("leaves its members' bans, but takes none from a stranger", async () => {
      const moderating = forMembers({ pw: 'certificates/blocked' });
      const ban = ({ pub }) => s.signed(`certificates/blocked/${pub}`, true, bob, moderating, -5000);
      const open = s.host({ history: 'any' });
      await expectTaken(open, s.entry(bob, true, -9000), ban(carol), s.erasure('members'));
      await expectRefused(open, post(certificate({ c: '*', w: 'inbox' }), -1, carol), 'blocked');
      await expectRefused(open, ban(dave), 'revoked');
    });

    for (const path of ['members', 'teams', 'teams/red'])
      it(`ends it where a pointer leads elsewhere, and ${path} is erased`, async () => {
        const entry = s.byAlice(`teams/red/${bob.pub}`, true);
        await expectTaken(relay, pointing('members', 'teams/red'), entry, post(group, -9), s.erasure(path));
        await expectEnded(group);
      });

    it('ends it below an item that set has added', async () => {
      const item = { soul: soulOf('teams'), key: soulOf('teams/a~item'), state: START - 1 };
      await expectTaken(relay, erasureAt(alice, '', alice, undefined, item));
      await expectEnded(forMembers({ g: 'teams/a~item/members' }));
    });

    it('does not revive an invitation by way of the pointer to it', async () => {
      const guest = keyPair();
      const invitation = format2({ c: guest.pub, j: 'members', pw: { '#': 'teams/red' }, e: START + 9000 });
      const join = ({ pub }) =>
        fieldAt(alice, `teams/red/${pub}`, true, guest, invitation.text, { state: ISSUED });
      const end = s.byAlice(`teams/red/certify-invitation:${guest.pub}`, false);
      await expectTaken(relay, pointing('members', 'teams/red'), join(bob), end, s.erasure('members'));
      await expectRefused(relay, join(carol), 'revoked');
    });

    it('makes add say so', async () => {
      const own = s.host({ user: alice });
      await expectTaken(own, s.erasure('members'));
      const [error] = await Promise.all([failure(own.certificates().add(bob, 'members')), s.clock.settle()]);
      expect(error.code).to.equal('erased');
    });

    it("costs a member's write no watch beyond those of the way and the entry", async () => {
      const upstream = relay.trustedPeer();
      await expectTaken(relay, s.entry(bob), post(group));
      const keys = upstream.watches().flatMap(({ get }) => get['.'] ?? []);
      expect(keys).to.have.members(['members', bob.pub]);
    });
  });

  describe('a blocklist', () => {
    for (const [how, list, ways, path] of [
      ['its node', 'banned', [], 'banned'],
      ['a place above it', 'lists/banned', [], 'lists'],
      ['the node that a soul names', { '#': soulOf('lists/banned') }, [], 'lists'],
      ['the pointer to it', 'banned', [['banned', 'lists/a']], 'banned'],
      ['a place above the node that a pointer names', 'banned', [['banned', 'lists/a']], 'lists'],
      [
        'a pointer half way',
        'a/banned',
        [
          ['a', 'b'],
          ['b/banned', 'c'],
        ],
        'b/banned',
      ],
    ])
      it(`blocks everyone, if ${how} is erased`, async () => {
        const pointers = ways.map((way) => pointing(...way));
        await expectTaken(relay, ...pointers, post(listed(list), -9), s.erasure(path));
        await expectEnded(listed(list));
      });

    it('withdraws what is shown, even after a null in the same place', async () => {
      const [page, shown] = [s.host({ holdsAll: true }), post(listed())];
      await expectTaken(page, shown, s.byAlice('banned', null, -9), s.erasure('banned'));
      expect(page.store.has(shown)).to.equal(false);
    });

    it('bans a key for good, if its entry is erased', async () => {
      await expectTaken(relay, s.erasure(`banned/${bob.pub}`));
      await expectRefused(relay, s.byAlice(`banned/${bob.pub}`, false, 0), 'erased');
      await expectRefused(relay, post(listed()), 'blocked');
      const [keys] = await Promise.all([relay.certificates().blocked(alice, 'banned'), s.clock.settle()]);
      expect(keys).to.deep.equal([bob.pub]);
    });

    it("blocks everyone, if it goes with a delegate's account", async () => {
      const cert = handedOn({}, { wb: 'banned' });
      await expectTaken(
        relay,
        post(cert, -9, carol),
        erasureAt(bob, 'auth', bob, undefined, { state: START }),
      );
      await expectEnded(cert, carol);
    });

    it("ends nothing that names a delegate's records, which outlast the account", async () => {
      const cert = handedOn({}, { wb: { '#': `~${bob.pub}/certificates/blocked` } });
      await expectTaken(
        relay,
        erasureAt(bob, 'auth', bob, undefined, { state: START }),
        post(cert, -9, carol),
      );
    });
  });

  describe('an account', () => {
    const lift = (cert) => s.signed(`certificates/blocked/${carol.pub}`, false, bob, cert);

    it('lets no moderator whom an erased list had blocked lift a block', async () => {
      const cert = certificate({ w: 'certificates/blocked', wb: 'banned' });
      await expectTaken(relay, s.byAlice(`banned/${bob.pub}`, true), s.erasure('auth'));
      await expectRefused(relay, lift(cert), 'revoked');
    });

    it('leaves the bans by a group of moderators', async () => {
      const cert = forMembers({ pw: 'certificates/blocked' });
      await expectTaken(relay, s.erasure('auth'));
      const ban = s.signed(`certificates/blocked/${carol.pub}`, true, bob, cert, -5000);
      expect(await asHistory(relay, ban)).to.equal('stored');
    });
  });

  describe('under a protection', () => {
    for (const path of ['banned', 'lists'])
      it(`reaches a peer that judges by the list, if ${path} is erased`, async () => {
        const records = [
          s.protection('*'),
          pointing('banned', 'lists/a'),
          s.byAlice(`lists/a/${bob.pub}`, true),
        ];
        await expectTaken(relay, ...records, s.erasure(path));
        const downstream = s.host();
        await downstream.dial(relay);
        const sender = downstream.accept();
        const id = await sender.offer(post(listed()));
        await s.clock.advance(5000);
        expect([sender.answersTo(id)[0].code, downstream.store.fields.keysOf(soulOf('inbox'))]).to.deep.equal(
          ['revoked', []],
        );
      });

    it("is told to a stranger only while the owner's word leads below it", async () => {
      const [erasure, cert] = [s.erasure('files'), certificate({ w: 'banned', wb: 'banned' })];
      await expectTaken(relay, s.protection('files'), pointing('banned', 'files/a'));
      const stranger = relay.accept();
      const answer = await stranger.get(erasure, { watch: { namedBy: cert.presented.certificates[0] } });
      expect([answer.err, answer.withheld]).to.deep.equal([undefined, undefined]);
      await expectTaken(relay, s.signed('banned', pointerTo('files/b'), bob, cert, 0), erasure);
      expect(stranger.saw(erasure)).to.equal(false);
    });

    it('reaches those who may read below it, and no stranger, and leaves the protection', async () => {
      const [erasure, below] = [s.erasure('files'), certificate({ r: 'files/plans' })];
      await expectTaken(relay, s.protection('files'), erasure);
      const seen = [];
      for (const [pair, cert] of [[bob, reading], [bob, below], [dave]]) {
        const reader = relay.accept();
        await reader.prove('reader', pair, cert?.presented);
        await reader.get({ soul: erasure.soul });
        await reader.get(erasure, { watch: {} });
        seen.push(reader.saw(erasure));
      }
      expect(seen).to.deep.equal([true, true, false]);
    });
  });
});
