// Relays that are not open to all.
import { expect } from 'chai';
import { pairs, SEA, startPeer, startRelay } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectRefused } from '../support/refusal.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const [alice, bob, carol] = await pairs(3);
const unsigned = (soul, key, value = 'v') => ({ soul, key, value, state: 1 });

describe('a rule for public data', () => {
  it('sees each unsigned field and no signed one, and gives its reason', async () => {
    const seen = [];
    const publicRule = async (field) => (seen.push(field), field.value !== 'spam' || 'No spam.');
    const relay = await startRelay({ certify: { publicRule } });
    await expectAccepted(relay, fieldAt(alice, 'a', 'spam', alice));
    await expectAccepted(relay, unsigned('n', 'a'));
    expect(seen).to.deep.equal([unsigned('n', 'a')]);
    const { err } = await expectRefused(relay, unsigned('n', 'b', 'spam'), 'relay-policy');
    expect(err).to.equal('No spam. [relay-policy]');
  });

  it('also judges what comes as an answer to a read', async () => {
    const relay = await startRelay({ certify: { publicRule: ({ value }) => value !== 'spam' } });
    const put = graphOf([unsigned('n', 'a', 'spam'), unsigned('n', 'b', 'ham')]);
    await connect(relay, (message, self) => message.get && self.send({ '@': message['#'], put }));
    const reader = await connect(relay);
    reader.send({ get: { '#': 'n' } });
    await until(() => reader.saw('ham'));
    expect(JSON.stringify([reader.heard, relay.graph()])).to.not.include('spam');
  });

  it('refuses when it throws or hangs', async () => {
    const publicRule = ({ key }) => (key === 'hangs' ? new Promise(() => {}) : JSON.parse('{'));
    const relay = await startRelay({ certify: { publicRule, ruleTimeout: 50 } });
    for (const key of ['hangs', 'throws']) await expectRefused(relay, unsigned('n', key), 'relay-policy');
  });
});

describe('a relay with owners and no public data', () => {
  const closed = (owners = [alice.pub]) => startRelay({ certify: { owners, public: false } });
  const listed = { block: 'banned' };

  /** Everything that `pair` can think of storing is refused, and the relay holds what it held. */
  async function expectNothingStored(relay, pair, more = []) {
    const before = JSON.stringify(relay.graph());
    const own = (path, value) => fieldAt(pair, path, value, pair);
    const slot = own(`certificates/${carol.pub}`, null);
    const fields = [
      ...more,
      own('a', 1),
      own('alias', 'name'),
      slot,
      { ...slot, soul: `certify-ended:${pair.pub}` },
      own(`certificates/blocked/${carol.pub}`, true),
      own(`certificates/revoked/${'0'.repeat(64)}`, true),
      own('certificates/protected/a', true),
      own(`banned/${carol.pub}`, true),
      unsigned('n', 'a'),
      unsigned('~@name', `~${pair.pub}`, { '#': `~${pair.pub}` }),
      unsigned('~@not-her-name', `~${alice.pub}`, { '#': `~${alice.pub}` }),
    ];
    const client = await connect(relay);
    for (const field of fields) client.send({ '@': 'a-read', put: graphOf([field]) });
    const acks = await Promise.all(fields.map((field) => client.put(field)));
    expect(fields.filter((_, n) => !acks[n].err)).to.deep.equal([]);
    expect(JSON.stringify(relay.graph())).to.equal(before);
  }

  it('stores nothing of a stranger', async () => {
    const relay = await closed();
    await expectAccepted(relay, fieldAt(alice, 'alias', 'alice', alice));
    await expectNothingStored(relay, bob);
  });

  const endings = {
    revoked: (handle, cert) => handle.revoke(cert),
    blocked: (handle) => handle.block(bob),
  };
  for (const [code, end] of Object.entries(endings)) {
    it(`takes a delegate's records, and nothing once the delegate is ${code}`, async () => {
      const relay = await closed();
      const parent = await SEA.certify(bob, 'inbox', alice);
      const passOn = (n) => SEA.certify(carol, `inbox/${n}`, bob, null, { parent, ...listed });
      const [first, second] = [await passOn(1), await passOn(2)];
      const delegate = await startPeer(relay, bob);
      await expectAccepted(relay, fieldAt(alice, 'inbox/2/a', 1, carol, second));
      await delegate.handle.revoke(first);
      await expectRefused(relay, fieldAt(alice, 'inbox/1/a', 1, carol, first), 'revoked');

      await end((await startPeer(relay, alice)).handle, parent);
      const pointer = { '#': `~${alice.pub}/inbox` };
      await expectNothingStored(relay, bob, [
        fieldAt(alice, 'inbox/a', 1, bob, parent),
        fieldAt(alice, 'inbox/b', 1, bob, parent, { state: Date.now() - 10_000 }),
        fieldAt(alice, 'inbox', pointer, bob, parent),
      ]);
      expect((await failure(delegate.handle.revoke(second))).code).to.equal('relay-policy');
    });
  }

  it('lets a hosted account take its own alias, even if that comes first, and no other', async () => {
    const relay = await closed();
    const client = await connect(relay);
    const alias = (name) => unsigned(`~@${name}`, `~${alice.pub}`, { '#': `~${alice.pub}` });
    const acks = await Promise.all(
      [alias('alice'), alias('other'), fieldAt(alice, 'alias', 'alice', alice)].map((each) =>
        client.put(each),
      ),
    );
    expect(acks[0].err).to.equal(undefined);
    expectCode(acks[1], 'relay-policy');
    expect(relay.graph()).to.include.keys('~@alice').and.not.include.keys('~@other');
  });
});
