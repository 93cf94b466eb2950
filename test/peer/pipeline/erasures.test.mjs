// What an erasure is, who may make one, and what it closes.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { expectCode, expectOk } from '../../support/refusal.mjs';
import { erasureAt, signedField, signText } from '../../support/signing.mjs';
import { failure } from '../../support/wait.mjs';
import {
  alice,
  asHistory,
  bob,
  carol,
  certificate,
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

let s, relay;
const ONE_WRITE = { rate: 0.001, burst: 1 };
const root = `~${alice.pub}`;
const allowing = (pw, more) => format2({ v: 3, pw, ...more });
const erasing = allowing({ path: 'cards/*', erase: true });

const withoutMark = (erasure) => ({ ...erasure, value: erasure.value.replace(/"!":"[^"]*",/, '') });
const withMark = (field, mark) => ({ ...field, value: `{"!":"${mark}",${field.value.slice(1)}` });
const markOf = ({ value }) => JSON.parse(value)['!'];
const at = (soul, key, value = 1) => signedField({ soul, key, value, pair: alice, state: START - 1 });
const erasureIn = (soul, key) => erasureAt(alice, key, alice, undefined, { soul, key, state: START - 1 });

describe('an erasure', () => {
  beforeEach(() => (relay = (s = scene()).host()));

  describe('closes', () => {
    it('its place and all below it, whatever the dates, and nothing beside it', async () => {
      const closed = [s.byAlice('cards/1', pointerTo('cards/1')), s.byAlice('cards/1/a/b', 1)];
      const open = [s.byAlice('cards/10', 1), s.byAlice('cards/10/a', 1), s.byAlice('cards', 1)];
      await expectTaken(relay, ...closed, s.erasure('cards/1', alice, undefined, -5000), ...open);
      expect(relay.accepted.filter(({ value }) => value === null)).to.have.length(1);
      for (const field of [...closed, s.byAlice('cards/1', 2, 0)]) {
        await expectRefused(relay, field, 'erased');
        expect(await asHistory(relay, field)).to.equal('erased');
      }
    });

    it('every spelling of a location', async () => {
      await expectTaken(relay, s.erasure('cards/1'));
      for (const field of [at(root, 'cards/1'), at(root, 'cards/1/a'), at(`x${soulOf('cards/1')}`, 'a')])
        await expectRefused(relay, field, 'erased');
    });

    it('an item that set has added, with its entry', async () => {
      const item = soulOf('cards/a~item');
      await expectRefused(relay, s.erasure('cards/a~item'), 'malformed');
      await expectTaken(relay, erasureIn(soulOf('cards'), item));
      for (const field of [at(soulOf('cards'), item, { '#': item }), at(item, 'title')])
        await expectRefused(relay, field, 'erased');
    });

    it('a place before any signature is checked', async () => {
      await expectTaken(relay, s.erasure('cards'));
      await expectRefused(relay, { ...s.byAlice('cards/1', 1), value: 'unsigned' }, 'erased');
    });

    it('what comes in the same message', async () => {
      const [erasure, below] = [s.erasure('cards/1'), s.byAlice('cards/1/a', 1)];
      expectCode(await relay.accept().put(erasure, below), 'erased');
      expect([erasure, below].map((field) => relay.store.has(field))).to.deep.equal([true, false]);
    });

    it('an account and its alias, but not its restrictions', async () => {
      const alias = { soul: '~@alice', key: root, state: START - 1, value: { '#': root } };
      await expectTaken(relay, s.erasure('auth'), s.block(bob), s.revocation(erasing), s.protection('a'));
      for (const field of [s.byAlice('alias', 'alice'), s.byAlice('certificates/published/a', 'text'), alias])
        await expectRefused(relay, field, 'erased');
      await expectRefused(relay, s.byAlice(`banned/${bob.pub}`, true), 'erased');
    });

    it("a place to this peer's own puts", async () => {
      await expectTaken(relay, s.erasure('cards'));
      const { error } = await relay.putOwn([{ soul: soulOf('cards'), key: 'a', value: 1 }], { pair: alice });
      expect([error.code, relay.store.fields.keysOf(soulOf('cards'))]).to.deep.equal(['erased', []]);
    });
  });

  describe('at a key with slashes', () => {
    it('closes that key and longer ones in its node, and no other node', async () => {
      await expectTaken(relay, erasureIn(root, 'a/b'), at(root, 'a/bc'), at(root, 'a'), s.byAlice('a/b', 1));
      for (const key of ['a/b', 'a/b/c']) await expectRefused(relay, at(root, key), 'erased');
    });

    it('stands beside the plain one, in either order, and goes with a higher one', async () => {
      await expectTaken(
        relay,
        s.erasure('a/b'),
        erasureIn(root, 'a/b'),
        erasureIn(root, 'c/d'),
        s.erasure('c/d'),
      );
      const lower = erasureIn(root, 'a/b/c');
      expectOk(await relay.accept().put(lower));
      expect(relay.store.has(lower)).to.equal(false);
    });

    it('needs the same right as the plain one', async () => {
      const byBob = (key) => erasureAt(alice, key, bob, erasing.text, { soul: root, key, state: START - 1 });
      await expectTaken(relay, byBob('cards/1'));
      await expectRefused(relay, byBob('lists/1'), 'outside-policy');
    });

    it("is not taken for an item's erasure", async () => {
      const [set, item] = [soulOf('cards'), soulOf('cards/a~item')];
      await expectTaken(relay, erasureIn(set, item), at(set, `${item}/title`));
    });
  });

  it('is sent to whoever writes below it, within their rate', async () => {
    const [limited, erasure] = [s.host({ rateLimit: { connection: ONE_WRITE } }), s.erasure('cards')];
    await expectTaken(limited, erasure);
    const sender = limited.accept();
    for (const code of ['erased', 'rate-limited'])
      await expectRefused(limited, s.byAlice('cards/1', code), code, sender);
    expect(sender.carrying(erasure)).to.have.length(1);
  });

  it("counts against its writer's rate, however early its date", async () => {
    const limited = s.host({ rateLimit: { writer: ONE_WRITE } });
    await expectTaken(limited, s.byAlice('cards/1', 1), s.erasure('cards/2', bob, erasing));
    await expectRefused(limited, s.erasure('cards/1', bob, erasing, -5000), 'rate-limited');
  });

  it('can be made again, in its place or below it', async () => {
    const lower = s.erasure('cards/1');
    await expectTaken(relay, s.erasure('cards', alice, undefined, -9), s.erasure('cards'));
    expectOk(await relay.accept().put(lower));
    expect(relay.store.has(lower)).to.equal(false);
  });

  it('takes effect at once, although its clock is fast', () =>
    expectTaken(relay, s.erasure('cards', alice, undefined, 300_000)));

  describe('has a mark', () => {
    it('without which it is an ordinary null, that gives way to the erasure', async () => {
      const erasure = s.erasure('cards');
      await expectTaken(relay, withoutMark(erasure), s.byAlice('cards/1', 1), erasure);
      await expectRefused(relay, withoutMark(erasure), 'erased');
    });

    it("that fits no other place, date or writer, and is not the null's signature", async () => {
      const removal = s.byAlice('cards/1', null);
      const others = [
        s.erasure('cards/2'),
        s.erasure('lists/1'),
        s.erasure('cards/1', alice, undefined, -9),
        s.erasure('cards/1', bob, erasing),
      ];
      for (const mark of [...others.map(markOf), JSON.parse(removal.value)['~'], 'x'])
        await expectRefused(relay, withMark(removal, mark), 'bad-signature');
    });

    it("that does not stand in for the null's signature", async () => {
      const erasure = s.erasure('cards');
      const value = JSON.stringify({ ...JSON.parse(erasure.value), '~': signText('other', alice) });
      await expectRefused(relay, { ...erasure, value }, 'bad-signature');
    });

    it('that goes only with null, and only at the start', async () => {
      const erasure = s.erasure('cards');
      const last = JSON.stringify({ ...JSON.parse(withoutMark(erasure).value), '!': markOf(erasure) });
      await expectRefused(relay, withMark(s.byAlice('cards', 1), markOf(erasure)), 'malformed');
      await expectRefused(relay, withMark(withoutMark(erasure), ''), 'malformed');
      await expectRefused(relay, { ...erasure, value: last }, 'malformed');
    });

    it('that means nothing in public space', async () => {
      const field = (value, state) => ({ soul: 'notes', key: 'a', state, value });
      await expectTaken(relay, field('{"!":"x"}', START - 2), field('later', START - 1));
    });
  });

  it('cannot lie in the records, in the account, too deep, or where nobody looks for it', async () => {
    const paths = ['certificates', `certificates/blocked/${bob.pub}`, 'alias', 'epub', '*', 'a/*', 'a//b'];
    const misplaced = [
      erasureIn(`x${root}`, 'a/b'),
      erasureIn(`x${root}`, 'a'),
      erasureIn(`x${root}`, 'auth'),
    ];
    for (const field of [...paths.map((path) => s.erasure(path)), ...misplaced])
      await expectRefused(relay, field, 'malformed');
    await expectRefused(relay, s.erasure(`${'a/'.repeat(16)}b`), 'too-large');
    await expectTaken(relay, s.erasure(`${'a/'.repeat(15)}b`));
    await expectRefused(relay, s.byAlice(`${'a/'.repeat(15)}b/c`, 1), 'erased');
  });

  it('is made by erase, which names the fix for a bad path', async () => {
    const handle = s.host({ user: alice }).certificates();
    const settled = async (work) => (await Promise.all([work, s.clock.settle()]))[0];
    for (const [path, fix] of [
      ['', 'eraseAccount'],
      ['*', 'eraseAccount'],
      ['auth', 'eraseAccount'],
      ['cards/', 'no slash'],
      [7, 'no slash'],
      ['cards/*', 'not "cards/*"'],
      ['certificates', 'Call revoke'],
      [`~${alice.pub}/cards/1`, 'not a soul'],
      [`cards/~${alice.pub}/cards/1~item`, 'not a soul'],
      [`a/cards/~${alice.pub}/a/cards/1~item/title`, 'not a soul'],
    ])
      expect((await settled(failure(handle.erase(path)))).message).to.include(fix);

    for (const [pair, erase] of [
      [alice, (own) => own.eraseAccount()],
      [bob, (own) => own.erase('cards/1', { owner: alice.pub, cert: erasing.text })],
    ]) {
      const [device, other] = [s.host({ user: pair }), s.host()];
      await device.dial(other);
      const done = erase(device.certificates());
      await s.clock.advance(5000);
      await done;
      await expectRefused(other, s.byAlice('cards/1/a', 1), 'erased');
    }
  });

  describe('under a certificate', () => {
    const byBob = (path, cert, ahead) => s.erasure(path, bob, cert, ahead);

    it('needs a rule with erase that covers its place now', async () => {
      await expectTaken(relay, byBob('cards/1', erasing), byBob('cards/2/title', erasing));
      await expectRefused(relay, byBob('cards', erasing), 'outside-policy');
      for (const cert of [
        allowing('cards'),
        allowing({ path: 'cards', erase: false }),
        allowing(['cards', { path: 'other', erase: true }]),
        allowing({ path: 'cards', erase: true, '<': ISSUED }),
        certificate({ w: { '*': 'cards', erase: true } }),
      ]) {
        await expectRefused(relay, byBob('cards/3', cert), 'outside-policy');
        expect(await asHistory(relay, byBob('cards/3', cert))).to.equal('outside-policy');
      }
      await expectRefused(relay, byBob('cards/3', format2({ pw: { '*': 'c', erase: true } })), 'malformed');
    });

    it('needs one in every link', async () => {
      const rule = { v: 3, i: ISSUED, w: undefined, pw: { path: 'cards/*', erase: true } };
      const [alices, bobs] = [alice, bob].map(({ pub }) => ({ ...rule, a: pub }));
      for (const cert of [handedOn({ w: 'cards' }, bobs), handedOn(alices, { w: 'cards' })])
        await expectRefused(relay, s.erasure('cards/1', carol, cert), 'outside-policy');
      await expectTaken(relay, s.erasure('cards/1', carol, handedOn(alices, bobs)));
    });

    it("stays within an item's closed fields", async () => {
      const cert = allowing({ path: 'cards/*', fields: { title: { type: 'string' } }, erase: true });
      for (const path of ['cards/1/other', 'cards/1/title/a'])
        await expectRefused(relay, byBob(path, cert), 'outside-policy');
      await expectTaken(relay, byBob('cards/1/title', cert), byBob('cards/1', cert));
    });

    it("gives no right to write with erase: 'only', even with the mark taken off", async () => {
      const cert = allowing({ path: 'cards/*', erase: 'only' });
      const erasure = byBob('cards/1', cert);
      for (const field of [withoutMark(erasure), s.wayPointer('cards', bob, cert)])
        await expectRefused(relay, field, 'outside-policy');
      expect(relay.rejected[0].message).to.include('Call erase');
      await expectTaken(relay, erasure);
    });

    it("leaves the account to its owner, and a format 1 rule's erase without meaning", async () => {
      await expectRefused(relay, byBob('auth', allowing({ path: '*', erase: true })), 'outside-policy');
      await expectTaken(relay, s.signed('cards/1', 1, bob, certificate({ w: { '*': 'c', erase: 'only' } })));
    });

    it('looks up no record if a trusted relay has taken it', async () => {
      const [upstream, erasure] = [relay.trustedPeer(), byBob('cards/1', erasing)];
      await upstream.tell('hello', { round: 1, serves: true });
      await upstream.offer(erasure);
      expect([relay.store.has(erasure), upstream.watches(soulOf('certificates/revoked'))]).to.deep.equal([
        true,
        [],
      ]);
    });

    for (const [code, record] of [
      ['blocked', () => s.block(bob, true, -9)],
      ['revoked', () => s.revocation(erasing, -9)],
    ]) {
      it(`is refused as ${code} from a stranger, whoever may supply history`, async () => {
        for (const host of [relay, s.host({ history: 'any' })]) {
          await expectTaken(host, record());
          await expectRefused(host, byBob('cards/1', erasing, -5000), code);
        }
      });

      it(`stands once it was taken, although its author is ${code}`, async () => {
        const [page, erasure] = [s.host({ holdsAll: true }), byBob('cards/1', erasing)];
        await expectTaken(page, erasure, record());
        expect([page.store.has(erasure), page.withdrawn]).to.deep.equal([true, []]);
        const [upstream, later] = [page.trustedPeer(), byBob('cards/2', erasing)];
        await upstream.tell('hello', { round: 1, serves: true });
        await upstream.offer(later);
        expect(page.store.has(later)).to.equal(true);
      });

      it(`is refused as ${code} from a trusted relay that has no plugin, and so has not judged it`, async () => {
        await expectTaken(relay, record());
        expect(await asHistory(relay, byBob('cards/1', erasing, -5000))).to.equal(code);
      });
    }
  });
});

describe('the frozen sample of an erasure', () => {
  const { samples } = JSON.parse(readFileSync(new URL('../../fixtures/erasures-3.json', import.meta.url)));

  for (const [name, { erasure, closed }] of Object.entries(samples))
    it(`"${name}" still opens, and closes what it did`, async () => {
      const host = scene().host();
      await expectTaken(host, closed, erasure);
      await expectRefused(host, closed, 'erased');
    });
});
