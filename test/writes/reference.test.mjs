// Each write that the SEA.certify reference describes, through a relay to a separate reader.
import { expect } from 'chai';
import { held, scene, SEA, startPeer } from '../support/peers.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const HOUR = 3_600_000;
const examples = {
  'one writer': ({ bob }) => [[bob.pub, 'inbox'], ['inbox/a'], ['outbox/a']],
  'several writers': ({ bob, carol }) => [[[carol.pub, bob.pub], 'comments'], ['comments/a'], []],
  everyone: () => [['*', 'guestbook'], ['guestbook/a'], []],
  'a single property': ({ bob }) => [[bob.pub, 'messages'], ['messages'], ['messages2']],
  'read and write policies': ({ bob }) => [
    [bob.pub, { read: 'profile', write: 'status' }],
    ['status'],
    ['profile'],
  ],
  'a list of paths': ({ bob }) => [
    [bob.pub, ['inbox', 'comments', 'messages']],
    ['inbox/a', 'comments/a', 'messages/a'],
    ['x'],
  ],
  'a pattern': ({ bob }) => [
    [bob.pub, { '*': 'posts', '#': 'friends', '.': 'field' }],
    ['posts/a', 'friends/field'],
    ['friends/x'],
  ],
  "the certificant's own place": ({ bob, carol }) => [
    [bob.pub, { '?': 'posts/*' }],
    [`posts/${bob.pub}`],
    [`posts/${carol.pub}`],
  ],
  'an expiry': ({ bob }) => [[bob.pub, 'temp-access', { expiry: Date.now() + HOUR }], ['temp-access/a'], []],
  'a block on someone else': ({ carol }) => [
    ['*', { write: 'comments' }, { block: { write: carol.pub } }],
    ['comments/a'],
    [],
  ],
  'read and write blocks': ({ bob, carol, alice }) => [
    [
      '*',
      { read: 'announcements', write: 'feedback' },
      { block: { read: bob.pub, write: [carol.pub, alice.pub] } },
    ],
    ['feedback/a'],
    ['announcements/a'],
  ],
  'document editors': ({ bob, carol }) => [
    [[bob.pub, carol.pub], 'document/content'],
    ['document/content'],
    ['document/title'],
  ],
  'a moderator': ({ bob }) => [
    [bob.pub, ['delete', 'ban', 'pin'], { expiry: Date.now() + 720 * HOUR }],
    ['ban/a', 'pin/a'],
    ['x'],
  ],
  'a contractor': ({ bob }) => [
    [bob.pub, 'files/project-x', { expiry: Date.now() + 24 * HOUR }],
    ['files/project-x/a'],
    ['files/y'],
  ],
  'a condition': ({ bob }) => [
    [bob.pub, { write: { '#': 'posts', '.': 'status', '>': Date.now() - 1 } }],
    ['posts/status'],
    ['posts/x'],
  ],
  'a condition that is not met yet': ({ bob }) => [
    [bob.pub, { write: { '#': 'posts', '>': Date.now() + HOUR } }],
    [],
    ['posts/status'],
  ],
  'a viewer': ({ bob }) => [[bob.pub, { read: '*' }], [], ['content']],
  'an editor': ({ bob }) => [[bob.pub, { read: '*', write: 'content' }], ['content/a'], ['settings']],
  'an admin': ({ bob }) => [[bob.pub, { read: '*', write: '*' }], ['content/a', 'settings'], []],
};

describe("the reference's examples", () => {
  for (const [name, example] of Object.entries(examples)) {
    it(`hold for ${name}`, async () => {
      const people = await scene();
      const { relay, alice, writer } = people;
      const [[certificants, policy, options], allowed, refused] = example(people);
      const cert = await SEA.certify(certificants, policy, alice, null, options);
      const reader = await startPeer(relay);
      for (const path of allowed) {
        expectOk(await writer.put(alice, path, name, cert));
        expect(await reader.read(alice, path)).to.equal(name);
      }
      for (const path of refused) {
        expectCode(await writer.put(alice, path, name, cert), 'outside-policy');
        expect(held(relay, alice, path)).to.equal(undefined);
      }
    });
  }

  it('hold for an inbox whose certificate is published and discovered', async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const issued = await SEA.certify([bob.pub, carol.pub], 'inbox', alice);
    expectOk(await owner.set(alice, 'documents/doc123/certificates', issued));
    expectOk(await owner.put(alice, ['certificates', bob.pub], issued));

    const cert = await writer.once(alice, ['certificates', bob.pub]);
    writer.gun.user(alice.pub).get('inbox').set({ from: bob.pub, message: 'Hello Alice!' }, null, { cert });
    const messages = [];
    (await startPeer(relay))
      .at(alice, 'inbox')
      .map()
      .on(({ message }) => messages.push(message));
    expect(await until(() => messages.find(Boolean))).to.equal('Hello Alice!');
  });
});
