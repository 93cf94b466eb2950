// What a record takes from a peer that holds it already, and what comes back.
import { expect } from 'chai';
import { graphOf } from '../support/signing.mjs';
import { source } from './fake/source.mjs';
import {
  alice,
  bob,
  carol,
  certificate,
  expectRefused,
  expectTaken,
  forMembers,
  pointerTo,
  scene,
  writing,
} from './scene.mjs';

let s;

const newClient = () => s.host({ serves: false, holdsAll: true });

describe('a field that a peer holds', () => {
  beforeEach(() => (s = scene()));

  const listed = certificate({ c: '*', w: 'inbox', wb: 'banned' });
  const WITHDRAWN = {
    'a block': ['blocked', writing, () => s.block(bob)],
    'an earlier revocation': ['revoked', writing, () => s.revocation(writing, -10)],
    "the earlier emptying of everyone's slot": [
      'revoked',
      listed,
      () => s.byAlice('certificates/*', null, -10),
    ],
    'an earlier removal': ['revoked', forMembers(), () => s.entry(bob, false, -10)],
    'an entry in its blocklist': ['blocked', listed, () => s.byAlice(`banned/${bob.pub}`, true)],
    'an entry in its public blocklist': [
      'blocked',
      certificate({ w: 'inbox', wb: { '#': 'banned' } }),
      () => ({ soul: 'banned', key: bob.pub, state: 1, value: true }),
    ],
    'a pointer to another blocklist': ['blocked', listed, () => s.byAlice('banned', pointerTo('strict'))],
  };
  for (const [what, [code, cert, record]] of Object.entries(WITHDRAWN))
    it(`is withdrawn by ${what}`, async () => {
      const [client, post] = [newClient(), s.signed('inbox/a', 1, bob, cert)];
      await expectTaken(
        client,
        s.entry(bob, true, -100),
        s.byAlice(`strict/${bob.pub}`, true),
        post,
        record(),
      );
      expect(client.store.has(post)).to.equal(false);
      expect(client.withdrawn.map((event) => event.code)).to.deep.equal([code]);
    });

  it('stays if it is dated before the revocation', async () => {
    const [client, post] = [newClient(), s.byBob('inbox/a', 1, -10)];
    await expectTaken(client, post, s.revocation(writing));
    expect([client.store.has(post), client.withdrawn]).to.deep.equal([true, []]);
  });

  it('comes back when its block is lifted', async () => {
    const [client, post] = [newClient(), s.byBob('inbox/a', 1)];
    await expectTaken(client, post, s.block(bob, true, -10), s.block(bob, false));
    expect(client.store.has(post)).to.equal(true);
  });

  it("leaves with its writer's membership, when the moderator who added them is blocked", async () => {
    const [client, post] = [newClient(), s.signed('inbox/a', 1, carol, forMembers())];
    const entry = s.signed(`members/${carol.pub}`, true, bob, certificate({ w: 'members' }), -10);
    await expectTaken(client, entry, post, s.block(bob));
    expect([client.store.has(entry), client.store.has(post)]).to.deep.equal([false, false]);
  });
});

describe("a blocked writer's pointer to its key's own node", () => {
  beforeEach(() => (s = scene()));

  const pointer = () => s.byBob('inbox/a', pointerTo('inbox/a'));
  const older = (value) => s.byAlice('inbox/a', value, -10);

  it('gives way only to an older value in history, and not to null', async () => {
    const [client, way] = [newClient(), pointer()];
    await expectTaken(client, way);
    const trusted = client.trustedPeer();
    await trusted.offer(older('text'));
    expect(client.store.has(way)).to.equal(true);
    await expectTaken(client, s.block(bob));
    await client.accept().offer(older('text'));
    await trusted.offer(older(null));
    expect(client.store.has(way)).to.equal(true);
    const value = older('text');
    await trusted.offer(value);
    expect(client.store.has(value)).to.equal(true);
  });

  it('is shown unless it replaced a value that counts, and a void value never is', () => {
    const [way, text, cleared, later] = [
      pointer(),
      older('text'),
      older(null),
      s.byBob('inbox/a', 'void', 0),
    ];
    const shownOver = (first) =>
      source.shownAmong(
        new Map([
          [later, 'blocked'],
          [way, 'lapsed'],
          [first, 'counts'],
        ]),
      );
    expect([shownOver(text), shownOver(cleared)]).to.deep.equal([text, way]);
  });
});

describe("a pointer whose signer's entry in the group is late", () => {
  beforeEach(() => (s = scene()));

  it('is asked for again, if it could not replace a value without that entry', async () => {
    const client = newClient();
    const [trusted, value] = [client.trustedPeer(), s.byAlice('inbox/a', 'text', -10)];
    await trusted.offer(value);
    await trusted.offer(s.signed('inbox/a', pointerTo('inbox/a'), bob, forMembers()));
    expect(client.store.has(value)).to.equal(true);
    await trusted.offer(s.entry(bob, true, -20));
    const asked = trusted.heard.filter(({ get }) => get?.['#'] === value.soul && get['.'] === 'a');
    expect(asked).to.not.have.length(0);
  });
});

describe('a version that wins by the conflict rule', () => {
  beforeEach(() => (s = scene()));

  it('does not replace the same write under another certificate', () => {
    const [one, other] = ['a', 'b'].map((n) => s.signed('inbox/a', 1, bob, certificate({ n, w: 'inbox' })));
    expect([source.replaces(one, other), source.replaces(other, one)]).to.deep.equal([false, false]);
  });

  it('does not replace a pointer that stock readers follow with one that they cannot', () => {
    const owners = s.byAlice('inbox', pointerTo('inbox'), -10);
    expect(source.replaces(s.signed('inbox', pointerTo('inbox'), bob, forMembers()), owners)).to.equal(false);
  });
});

describe('a field from storage', () => {
  beforeEach(() => (s = scene()));

  it('is judged before it is shown', async () => {
    const [client, forged] = [newClient(), { ...s.byAlice('a/b', 1), key: 'c' }];
    await client.fromStorage(forged);
    expect([client.store.has(forged), client.rejected[0]?.code]).to.deep.equal([false, 'bad-signature']);
  });
});

describe('the answer to a lookup, which does not wait for records', () => {
  beforeEach(() => (s = scene()));

  async function afterAnswerWith(field) {
    const relay = s.host();
    const trusted = relay.name().open();
    await relay.accept().offer(s.byBob('inbox/first', 1));
    const [{ '#': id }] = trusted.watches(`~${alice.pub}/certificates/blocked`);
    await trusted.send({ '@': id, put: graphOf([field]) });
    return relay.store.has(field);
  }

  it('brings no record of a writer who is known to be no member', async () => {
    const [relay, cert] = [s.host(), forMembers({ pw: 'banned' })];
    const ban = s.signed(`banned/${bob.pub}`, true, carol, cert);
    await expectRefused(relay, ban, 'not-certificant');
    const trusted = relay.name().open();
    await relay.accept().get({ soul: ban.soul }, { watch: {} });
    await trusted.send({ '@': trusted.watches(ban.soul)[0]['#'], put: graphOf([ban]) });
    expect([relay.store.has(ban), relay.rejected.length]).to.deep.equal([false, 2]);
  });

  it('brings records, and no other data', async () => {
    expect(await afterAnswerWith(s.block(carol))).to.equal(true);
    for (const [key, value] of [
      ['a', 'hi'],
      ['a', true],
      [carol.pub, 'hi'],
    ])
      expect(await afterAnswerWith(s.byBob(`inbox/${key}`, value))).to.equal(false);
  });
});
