// The rules of "What a device trusts" in docs/formats.md. Keys are names here, because Trust verifies nothing itself.
import assert from 'node:assert/strict';
import { loadSource } from '../../support/source.mjs';

const member = (state, writer = 'token') => ({ state, writer, value: { role: 'member', isBlocked: false } });
const admin = (state, writer = 'room') => ({ state, writer, value: { role: 'admin', isBlocked: false } });
const ended = (state, writer) => ({ state, writer, value: { isBlocked: false, endedAt: state } });
const blocked = (endedAt) => ({ ...member(2), value: { role: 'member', isBlocked: true, endedAt } });

function epoch(commitment, signer, date, roster, removed = {}, earlier = []) {
  const wraps = new Map(roster.map((key) => [key, 'wrap']));
  return {
    id: commitment,
    commitment,
    signer,
    date,
    wraps,
    earlier,
    removed: new Map(Object.entries(removed)),
  };
}

const first = epoch('first', 'room', 5, ['alice', 'bob', 'carol']);
const withoutBob = epoch('second', 'room', 10, ['alice', 'carol'], { bob: 10 }, ['first']);
const usable = (trust) => trust.usable.map(({ commitment }) => commitment);
const isEntitled = (trust, key) => trust.entitled().includes(key);

describe('what a device trusts in an encrypted room', () => {
  let Trust;
  before(() => ({ Trust } = loadSource(['rooms/encryption/trust']).source));

  /** Alice owns the room, Carol is an admin, and Bob joined by a token. `before` is what the same device made of it last. */
  function trustOf(changes, epochs, { proofs = {}, before, adminsChangedAt = -Infinity } = {}) {
    const people = Object.entries({ alice: admin(1), carol: admin(1), bob: member(2), ...changes });
    return new Trust({
      room: 'room',
      owner: 'alice',
      adminRole: 'admin',
      people: new Map(people.map(([key, item]) => [key, { key, ...item }])),
      adminsChangedAt,
      epochs: [...epochs].sort((a, b) => b.date - a.date),
      proofs: new Map(Object.entries(proofs)),
      remembered: before?.toRemember ?? new Map(),
    });
  }

  describe('removals', () => {
    for (const [what, bob] of Object.entries({
      removal: ended(10, 'room'),
      departure: ended(10, 'bob'),
      block: blocked(10),
    }))
      it(`writes with no epoch from before a ${what}`, () => {
        assert.deepEqual(usable(trustOf({ bob }, [first])), []);
        assert.equal(trustOf({ bob }, [first]).hasNewRemovals, true);
        const trust = trustOf({ bob }, [first, withoutBob]);
        assert.deepEqual([usable(trust), trust.entitled()], [['second'], ['alice', 'carol']]);
      });

    it('hears of a removal from its epoch alone, and remembers it without the epoch', () => {
      const before = trustOf({}, [first, withoutBob]);
      assert.deepEqual([before.isMember('bob'), usable(before)], [false, ['second']]);
      const later = trustOf({}, [first], { before });
      assert.deepEqual([later.isMember('bob'), usable(later)], [false, []]);
    });

    it('uses neither epoch of two removals at once, and entitles neither key', () => {
      const trust = trustOf({ dave: member(2), erin: member(2) }, [
        epoch('a', 'room', 10, ['dave', 'erin'], { bob: 10 }),
        epoch('b', 'carol', 11, ['bob', 'erin'], { dave: 11 }),
      ]);
      assert.deepEqual([usable(trust), trust.entitled()], [[], ['alice', 'carol', 'erin']]);
    });

    it('keeps the old key out of use when a removed member is back by a token', () => {
      const before = trustOf({ bob: ended(10, 'room') }, [first]);
      const trust = trustOf({ bob: member(11) }, [first], { before, proofs: { bob: 'first' } });
      assert.deepEqual([usable(trust), isEntitled(trust, 'bob')], [[], false]);
    });

    it('lets a removed member back in by an admin, or with a proof of the new key', () => {
      const epochs = [first, withoutBob];
      assert.ok(isEntitled(trustOf({ bob: member(11, 'carol') }, epochs), 'bob'));
      assert.ok(isEntitled(trustOf({ bob: member(11) }, epochs, { proofs: { bob: 'second' } }), 'bob'));
      assert.ok(!isEntitled(trustOf({ bob: member(11) }, epochs, { proofs: { bob: 'first' } }), 'bob'));
    });

    it('forgets what looked like a removal while half of a change of role had arrived', () => {
      const half = trustOf({ bob: ended(10, 'carol') }, [first]);
      for (const writer of ['carol', 'a former admin']) {
        const whole = trustOf({ bob: member(10, writer) }, [first], { before: half });
        assert.deepEqual([usable(whole), [...whole.toRemember]], [['first'], []]);
      }
    });

    it('goes on writing when a member leaves and comes back before any epoch', () => {
      const before = trustOf({ bob: ended(10, 'bob') }, [first]);
      assert.deepEqual(usable(trustOf({ bob: member(3) }, [first], { before })), ['first']);
    });

    it('counts a junk date of removal as the date of its epoch', () => {
      const junk = epoch('junk', 'carol', 10, [], { bob: Infinity });
      assert.equal(trustOf({}, [first, junk]).removals.get('bob'), 10);
      assert.ok(isEntitled(trustOf({ bob: member(11, 'room') }, [first, junk]), 'bob'));
    });

    it('lets no admin put out the owner, and no admin by token put out another', () => {
      const trust = trustOf({ dave: admin(3, 'token') }, [
        epoch('a', 'carol', 10, [], { alice: 10 }),
        epoch('b', 'dave', 11, [], { carol: 11, bob: 11 }),
      ]);
      assert.deepEqual([...trust.removals.keys()], ['bob']);
    });
  });

  describe('admins', () => {
    const forged = epoch('forged', 'carol', 9, ['mallory'], { bob: 9, carol: 99 });

    for (const [what, carol] of Object.entries({ removed: ended(10, 'room'), demoted: member(10, 'room') }))
      it(`takes no epoch, roster, addition or removal from a ${what} admin`, () => {
        const trust = trustOf({ carol, mallory: member(9, 'carol') }, [first, forged]);
        assert.ok(!usable(trust).includes('forged'));
        assert.deepEqual([isEntitled(trust, 'mallory'), isEntitled(trust, 'bob')], [false, true]);
      });

    it('does not take a removed admin for one who left, if she signs a departure afterwards', () => {
      const before = trustOf({ carol: ended(10, 'room') }, [first]);
      const trust = trustOf({ carol: ended(11, 'carol'), mallory: member(9) }, [first, forged], { before });
      assert.ok(!isEntitled(trust, 'mallory'));
    });

    it('follows the roster of an admin who left, until an epoch covers that', () => {
      const people = { carol: ended(10, 'carol'), dave: member(3) };
      const epochs = [first, epoch('hers', 'carol', 8, ['dave'])];
      assert.deepEqual(
        [usable(trustOf(people, epochs)), isEntitled(trustOf(people, epochs), 'dave')],
        [[], true],
      );
      assert.ok(
        !isEntitled(trustOf(people, [...epochs, epoch('next', 'room', 11, [], { carol: 10 })]), 'dave'),
      );
    });

    it("trusts an admin's token only until the admins change, or the pair removes someone", () => {
      const people = { dave: admin(3, 'token') };
      assert.ok(trustOf(people, [first]).admins.has('dave'));
      assert.ok(!trustOf(people, [first], { adminsChangedAt: 4 }).admins.has('dave'));
      assert.ok(!trustOf(people, [first, withoutBob]).admins.has('dave'));
    });

    it('prefers the epoch that holds the key of one that is dated ahead', () => {
      const epochs = [epoch('ahead', 'carol', 99, []), epoch('whole', 'room', 10, [], {}, ['ahead'])];
      assert.deepEqual(usable(trustOf({}, epochs)), ['whole', 'ahead']);
    });
  });

  describe('newcomers', () => {
    const dave = member(3);
    const proofs = { dave: 'first' };

    it('entitles a key that joined by a token only with a proof', () => {
      assert.ok(!isEntitled(trustOf({ dave }, [first]), 'dave'));
      assert.ok(isEntitled(trustOf({ dave }, [first], { proofs }), 'dave'));
    });

    it('takes no proof of a key from before a removal, even if its epoch is withheld', () => {
      for (const bob of [ended(10, 'room'), blocked(10)])
        for (const epochs of [[first, withoutBob], [first]])
          assert.ok(!isEntitled(trustOf({ bob, dave }, epochs, { proofs }), 'dave'));
    });

    it('takes that proof after a departure, until an epoch covers it', () => {
      const people = { bob: ended(10, 'bob'), dave };
      assert.ok(isEntitled(trustOf(people, [first], { proofs }), 'dave'));
      assert.ok(!isEntitled(trustOf(people, [first, withoutBob], { proofs }), 'dave'));
    });
  });
});
