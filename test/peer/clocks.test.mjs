// Whose word sets a peer's clock, and which fields enter ahead of it.
import { expect } from 'chai';
import { source } from './fake/source.mjs';
import { alice, asHistory, bob, carol, expectRefused, expectTaken, scene, soulOf } from './scene.mjs';

let s;

const HOUR = 3_600_000;
const YEAR = 365 * 24 * HOUR;

describe("a client's clock", () => {
  beforeEach(() => (s = scene()));

  const newClient = (options) => s.host({ serves: false, followsTime: true, user: alice, ...options });
  const terms = (more) => ({ time: s.clock.now() + HOUR, ...more });
  const draft = { soul: soulOf('a'), key: 'b', value: 1 };

  it('follows the relay that it named', async () => {
    const client = newClient();
    await client.name().open().tell('terms', terms());
    expect(client.time.offset).to.equal(HOUR);
  });

  it('cannot be set by a stranger', async () => {
    const client = newClient();
    for (const more of [{}, { changed: true }]) await client.accept().tell('terms', terms(more));
    expect([client.time.offset, client.time.isKnown]).to.deep.equal([0, false]);
  });

  it('takes no time that is not a number', async () => {
    const client = newClient();
    await client
      .name()
      .open()
      .tell('terms', { time: String(terms().time) });
    expect([client.time.offset, client.time.isKnown]).to.deep.equal([0, false]);
  });

  it('takes no answer that it has not asked for', async () => {
    const client = newClient();
    const relay = client.name().open();
    await relay.tell('terms', { time: s.clock.now() });
    await relay.tell('terms', terms());
    expect(client.time.offset).to.equal(0);
  });

  it('is not corrected on a relay', async () => {
    const relay = newClient({ serves: true });
    await relay.name().open().tell('terms', terms());
    expect(relay.time.offset).to.equal(0);
  });

  it('is corrected before a put leaves, which is then dated anew', async () => {
    const client = newClient();
    const relay = client.name().havingNoRecords();
    await client.putOwn([draft]);
    await relay.open().tell('terms', terms());
    const dates = relay.heard.flatMap(({ put }) => put?.[draft.soul]._['>'].b ?? []);
    expect(dates).to.have.length(1);
    expect(dates[0]).to.be.closeTo(terms().time, 1);
  });

  it("does not have another user's put signed anew by whoever is logged in", async () => {
    const client = newClient({ user: bob });
    const relay = client.name().havingNoRecords();
    const [field] = await client.putOwn([draft], { pair: alice });
    await relay.open().tell('terms', terms());
    expect([relay.saw(field), client.store.has(field)]).to.deep.equal([true, true]);
  });
});

describe("the round trip for a relay's time", () => {
  it('includes a pause of the process just after its hello', () => {
    let now = 0;
    const handshakes = new source.Handshakes({ now: () => now, after: () => () => {} });
    const [relay, trips] = [{ url: 'relay', session: {}, probe: () => new Promise(() => {}) }, []];
    handshakes.onTime.add((_, __, roundTrip) => trips.push(roundTrip));
    handshakes.start(relay, () => (now += 120));
    handshakes.hearTerms({ time: 1 }, relay);
    expect(trips).to.deep.equal([120]);
  });
});

describe('a field that is dated far ahead', () => {
  beforeEach(() => (s = scene()));

  it('enters at once if it restricts, up to a century', async () => {
    const relay = s.host();
    await expectRefused(relay, s.block(bob, true, 101 * YEAR), 'future-dated');
    await expectTaken(relay, s.block(bob, true, YEAR));
  });

  it('does not enter if it permits, unless it follows one that is ahead', async () => {
    const relay = s.host();
    await expectRefused(relay, s.block(carol, false, YEAR), 'future-dated');
    await expectTaken(relay, s.block(bob, true, YEAR));
    await expectRefused(relay, s.block(bob, false, YEAR + HOUR), 'future-dated');
    await expectTaken(relay, s.block(bob, false, YEAR + 1));
  });

  it('does not enter as a flag in a node that is no known list', () =>
    expectRefused(s.host(), s.byAlice(`likes/${bob.pub}`, true, YEAR), 'future-dated'));

  it('does not enter early because it follows one that is due', async () => {
    const [relay, next] = [s.host(), s.byAlice('a/b', 2, 5000)];
    await expectTaken(relay, s.byAlice('a/b', 1));
    await relay.accept().offer(next);
    expect(relay.store.has(next)).to.equal(false);
  });

  it('enters a client from its plugin relay, and from no other peer', async () => {
    const outcomes = [];
    for (const [serves, isNamed, hasPlugin] of [
      [false, true, true],
      [false, true, false],
      [false, false, true],
      [true, true, true],
    ]) {
      const [host, field] = [s.host({ serves }), s.byAlice('a/b', 1, YEAR)];
      const sender = isNamed ? host.trustedPeer() : host.accept();
      if (hasPlugin) await sender.tell('welcome');
      await sender.offer(field);
      outcomes.push(host.store.has(field));
    }
    expect(outcomes).to.deep.equal([true, false, false, false]);
  });

  it('enters from a trusted peer if it is a record', async () => {
    expect(await asHistory(s.host(), s.block(bob, false, YEAR))).to.equal('stored');
    expect(await asHistory(s.host(), s.byAlice(`notes/${bob.pub}`, 'text', YEAR))).to.equal('future-dated');
  });
});
