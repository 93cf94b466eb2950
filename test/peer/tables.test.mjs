// A table of a few entries changes nothing that a peer shows, sends or accepts.
import { expect } from 'chai';
import { afterTest } from '../support/cleanup.mjs';
import { expectCode } from '../support/refusal.mjs';
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';
import { source } from './fake/source.mjs';
import { alice, bob, expectRefused, expectTaken, scene, soulOf, writing } from './scene.mjs';

describe('with room for two watches', () => {
  let s;
  const shrink = (name) => {
    const size = source.TABLE_SIZES[name];
    source.TABLE_SIZES[name] = 2;
    afterTest(() => void (source.TABLE_SIZES[name] = size));
  };
  beforeEach(() => (s = scene()));

  /** Bob's writes in as many other owners' graphs. */
  const crowd = (count) =>
    Array.from({ length: count }, keyPair).map((owner) =>
      fieldAt(owner, 'inbox/a', 1, bob, rawCertificate({ c: bob.pub, w: 'inbox' }, owner), {
        state: s.clock.now() - 1,
      }),
    );

  it("a relay takes one put with many owners' fields, and then lets their watches go", async () => {
    shrink('watches');
    const [relay, fields] = [s.host(), crowd(10)];
    await relay.accept().put(...fields);
    expect(fields.filter((field) => !relay.store.has(field))).to.deep.equal([]);
    await expectTaken(relay, ...crowd(20));
    expect(relay.peer.watches.size).to.be.below(20);
  });

  it('a relay still refuses by a block that it has let go', async () => {
    shrink('watches');
    const relay = s.host();
    await expectTaken(relay, s.block(bob), ...crowd(5));
    await expectRefused(relay, s.byBob('inbox/a', 1), 'blocked');
  });

  it('a relay still tells a watcher of a block', async () => {
    shrink('watches');
    const relay = s.host();
    const watcher = relay.accept();
    await watcher.get({ soul: soulOf('certificates/blocked') }, { watch: {} });
    const block = s.block(bob);
    await expectTaken(relay, ...crowd(5), block);
    expect([watcher.saw(block), watcher.told('forget')]).to.deep.equal([true, []]);
  });

  it('for each connection, a peer asks in turn for those that its relay has forgotten', async () => {
    shrink('watchesPerConnection');
    const [origin, edge] = [s.host(), s.host()];
    await edge.dial(origin);
    await expectTaken(edge, s.byBob('inbox/a', 1));
    await expectTaken(origin, s.revocation(writing));
    await s.clock.advance(2000);
    await expectRefused(edge, s.byBob('inbox/b', 1), 'revoked');
  });

  it('the asking in turn waits behind reads that the relay has refused for their rate', async () => {
    const [renewals, sent] = [new source.Renewals(s.clock, { serves: () => false }), []];
    const relay = { open: true, session: {}, transport: { send: ({ get }) => sent.push(get['#']) } };
    renewals.afterBacklog(relay, () => sent.push('first watch'));
    renewals.askLater({ '#': 'refused' }, relay);
    renewals.afterBacklog(relay, () => sent.push('second watch'));
    await s.clock.advance(1000);
    expect(sent).to.deep.equal(['first watch', 'refused', 'second watch']);
  });
});

describe('a stranger with more refused protections than a relay remembers', () => {
  it('is disconnected, and gets none of the data behind them in', async () => {
    const s = scene();
    const relay = s.host({ rule: ({ location }) => !location.startsWith('certificates/') });
    const stranger = relay.accept();
    expectCode(
      await stranger.put(...Array.from({ length: 300 }, (_, at) => s.protection(`p${at}`))),
      'relay-policy',
    );
    const data = fieldAt(alice, 'p299/a', 1, alice, undefined, { state: s.clock.now() - 1 });
    await stranger.offer(data);
    expect([stranger.connection.open, relay.store.has(data)]).to.deep.equal([false, false]);
  });
});

describe('a relay that forgets each watch, and takes only the first five reads of a round', () => {
  for (const count of [12, 22])
    it(`answers each of ${count} watches again and again`, async () => {
      const { clock } = scene();
      const renewals = new source.Renewals(clock, { serves: () => false });
      const relay = { session: {}, open: true };
      const [answers, takenAt] = [Array(count).fill(0), new Map()];
      const ask = (watch) => {
        const taken = takenAt.get(clock.now()) ?? 0;
        if (taken === 5) return void renewals.turn(relay).then(() => ask(watch));
        takenAt.set(clock.now(), taken + 1);
        answers[watch]++;
        clock.after(250, () => renewals.afterBacklog(relay, () => ask(watch)));
      };
      answers.forEach((_, watch) => ask(watch));
      await clock.advance(30_000);
      answers.fill(0);
      await clock.advance(120_000);
      expect(answers).not.to.include(0);
    });
});
