// The puts and records that a peer makes itself, and the questions that an application asks it.
import { expect } from 'chai';
import { failure } from '../support/wait.mjs';
import { provider, source } from './fake/source.mjs';
import {
  alice,
  bob,
  carol,
  certificate,
  expectTaken,
  forMembers,
  scene,
  soulOf,
  START,
  writing,
} from './scene.mjs';

let s;

const newClient = (user, options) => s.host({ serves: false, holdsAll: true, user, ...options });
const draft = { soul: soulOf('inbox'), key: 'a', value: 'hi' };

describe("a peer's own put", () => {
  beforeEach(() => (s = scene()));

  const REFUSED = {
    'nobody is logged in': ['not-logged-in', undefined, draft],
    'it has no certificate': ['no-certificate', bob, draft],
    'its certificate does not cover it': [
      'outside-policy',
      bob,
      { ...draft, soul: soulOf('other') },
      writing,
    ],
    'its value is too large': ['too-large', alice, draft, undefined, { limits: { value: 1 } }],
    'it writes the copy of an emptied slot': [
      'malformed',
      alice,
      { soul: `certify-ended:${alice.pub}`, key: '*', value: null },
    ],
    'it has the wrong hash': ['malformed', alice, { soul: '#', key: 'a', value: 'hi' }],
    'the owner is not hosted here': ['relay-policy', bob, draft, undefined, { owners: [carol.pub] }],
    "the operator's rule refuses it": ['relay-policy', alice, draft, undefined, { rule: () => false }],
  };
  for (const [what, [code, user, field, cert, options]] of Object.entries(REFUSED))
    it(`is refused if ${what}`, async () => {
      const client = newClient(user, options);
      expect((await client.putOwn([field], { cert: cert?.text })).error?.code).to.equal(code);
      expect(client.store.fields.keysOf(field.soul)).to.deep.equal([]);
    });

  it('waits for the records in storage', async () => {
    const first = s.host();
    await expectTaken(first, s.revocation(writing));
    const client = s.host({ store: first.store, user: bob });
    expect((await client.putOwn([draft], { cert: writing.text })).error?.code).to.equal('revoked');
  });

  async function sent(terms) {
    const [client, before] = [newClient(alice), s.byAlice('inbox/a', 'before')];
    await expectTaken(client, before);
    const relay = client.trustedPeer();
    await relay.tell('terms', { time: s.clock.now(), ...terms });
    const [field] = await client.putOwn([draft]);
    return { client, relay, before, field };
  }

  it('gives its place back when the relay refuses it', async () => {
    const { client, relay, before, field } = await sent();
    expect(client.store.has(field)).to.equal(true);
    await relay.send({ '@': relay.carrying(field)[0]['#'], err: 'No. [blocked]' });
    expect(client.store.has(before)).to.equal(true);
  });

  it("is taken back unsent if it is larger than the relay's frames", async () => {
    const { client, relay, before, field } = await sent({ maxFrame: 100 });
    expect([relay.saw(field), client.store.has(before), client.rejected[0].code]).to.deep.equal([
      false,
      true,
      'too-large',
    ]);
  });
});

describe("an application's call", () => {
  beforeEach(() => (s = scene()));

  const codeOf = async (work) => (await failure(work)).code;
  const expiry = START + 1000;

  const MISTAKES = {
    'a certificate without its owner': (api) => api.block(bob.pub, { cert: writing.text }),
    'a list that is no path': (api) => api.block(bob.pub, { list: 5 }),
    'a protection of the records': (api) => api.protect('certificates'),
    'an invitation without an expiry': (api) => api.invite('members', {}),
    'a search in no path': (api) => api.find(alice.pub, bob.pub, { path: 5 }),
    'a listener that is no function': async (api) => api.on('accept', 5),
    'an event that does not exist': async (api) => api.on('other', () => {}),
  };
  for (const [what, call] of Object.entries(MISTAKES))
    it(`is refused as malformed for ${what}`, async () =>
      expect(await codeOf(call(newClient(alice).certificates()))).to.equal('malformed'));

  it('to revoke a key is told to block it', async () =>
    expect((await failure(newClient(alice).certificates().revoke(bob.pub))).message).to.include(
      'pass the key to block',
    ));

  it('needs a user', async () =>
    expect(await codeOf(newClient().certificates().block(bob.pub))).to.equal('not-logged-in'));

  it("cannot publish or revoke another's certificate", async () => {
    const { publish, revoke } = newClient(carol).certificates();
    for (const call of [publish, revoke])
      expect(await codeOf(call(writing.text))).to.equal('wrong-authority');
  });

  it('cannot add to a group where the owner has put a value', async () => {
    const client = newClient(alice);
    await expectTaken(client, s.byAlice('members', 'closed'));
    expect(await codeOf(client.certificates().add(bob.pub, 'members'))).to.equal('malformed');
  });

  it('finds only the certificates that the key can use at the path', async () => {
    const { publish, revoke, find } = newClient(alice).certificates();
    const [revoked, elsewhere] = [certificate({ n: 'a', w: 'inbox' }), certificate({ w: 'other' })];
    for (const { text } of [writing, revoked, elsewhere, forMembers()]) await publish(text);
    await revoke(revoked.text);
    expect(await find(alice.pub, bob.pub, 'inbox')).to.deep.equal([writing.text]);
    expect(await find(alice.pub, carol.pub)).to.deep.equal([]);
    expect(await find(alice.pub, '*')).to.deep.equal([]);
  });

  it("invites only with a certificate that can add keys to the owner's group now", async () => {
    const { invite } = newClient(bob).certificates();
    for (const [cert, code] of [
      [undefined, 'no-certificate'],
      [writing, 'outside-policy'],
      [certificate({ e: 1, w: 'members' }), 'expired'],
    ])
      expect(await codeOf(invite('members', { expiry, owner: alice.pub, cert: cert?.text }))).to.equal(code);
  });

  const ENDINGS = {
    'The invitation has expired': () => s.clock.advance(1001),
    'The invitation was revoked': (api, token) => api.revoke(token),
    'The key was removed': (api) => api.remove(bob.pub, 'members'),
  };
  for (const [message, end] of Object.entries(ENDINGS))
    it(`to join is told "${message}"`, async () => {
      const api = newClient(alice).certificates();
      const token = await api.invite('members', { expiry });
      await end(api, token);
      expect((await failure(api.join(token, { pair: bob }))).message).to.include(message);
      expect(await api.members('members')).to.deep.equal([]);
    });

  it('to join is refused for a member who is blocked', async () => {
    const api = newClient(alice).certificates();
    const token = await api.invite('members', { expiry });
    await api.join(token, { pair: bob });
    await api.block(bob.pub);
    expect(await codeOf(api.join(token, { pair: bob }))).to.equal('blocked');
  });
});

describe('a question to `check` or `checkField`', () => {
  const checker = new source.Checker(new source.Signatures(provider), () => START);
  const write = { cert: writing.text, owner: alice.pub, writer: bob.pub, path: 'inbox/a' };
  const field = { ...draft, state: 1 };

  const MISTAKES = {
    'no path': () => checker.check({ ...write, path: '' }),
    'an object for a value': () => checker.check({ ...write, value: {} }),
    'a number for its groups': () => checker.check({ ...write, groups: 5 }),
    'a field without a date': () => checker.checkField(draft),
    'a public field': () => checker.checkField({ ...field, soul: 'notes' }),
  };
  for (const [what, ask] of Object.entries(MISTAKES))
    it(`is rejected for ${what}`, async () => expect((await failure(ask())).code).to.equal('malformed'));
});

describe("a peer's options", () => {
  it('are refused if `urls` has something else than a URL', () =>
    expect(() => scene().host({ urls: ['nowhere'] })).to.throw('[malformed]'));
});
