import { expect } from 'chai';
import { held, scene, SEA, startPeer } from '../support/peers.mjs';
import { expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';

describe('a blocklist in the graph', () => {
  const forms = {
    'a path': () => ['list', 'list'],
    'a nested path': () => ['admin/list', 'admin/list'],
    'a soul': (alice) => [`~${alice.pub}/list`, 'list'],
    'a link': (alice) => [{ write: { '#': `~${alice.pub}/list` } }, 'list'],
  };
  for (const [name, form] of Object.entries(forms)) {
    it(`named by ${name} lets an unlisted writer through, then refuses them at any date`, async () => {
      const { relay, alice, bob, owner, writer } = await scene();
      const [block, path] = form(alice);
      const cert = await SEA.certify('*', 'inbox', alice, null, { block });
      expectOk(await writer.put(alice, 'inbox/a', 1, cert));

      expectOk(await owner.put(alice, `${path}/${bob.pub}`, name === 'a path' ? 1 : true));
      expectCode(await writer.put(alice, 'inbox/b', 1, cert), 'blocked');
      expect(held(relay, alice, 'inbox/b')).to.equal(undefined);
      const { err } = await expectRefused(
        relay,
        fieldAt(alice, 'inbox/c', 1, bob, cert, { state: 5 }),
        'blocked',
      );
      expect(err).to.match(/^Certificant \S+ blocked\./);
    });
  }

  it("is followed across a link into another user's graph, also when the link comes later", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const cert = await SEA.certify('*', 'inbox', alice, null, { block: 'list' });
    expectOk(await writer.put(alice, 'inbox/a', 1, cert));
    expectOk(await (await startPeer(relay, carol)).put(carol, `spammers/${bob.pub}`, true));
    expectOk(await owner.put(alice, 'list', { '#': `~${carol.pub}/spammers` }));
    await expectRefused(relay, fieldAt(alice, 'inbox/b', 1, bob, cert), 'blocked');
  });

  it("does not hide the owner's item that a blocked writer had added to", async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    expectOk(await owner.set(alice, 'todo', { text: 'mine' }));
    const key = Object.keys(relay.graph()[`~${alice.pub}/todo`]).find((name) => name !== '_');
    expectOk(await writer.put(alice, ['todo', key, 'done'], true, await SEA.certify(bob, 'todo', alice)));
    await owner.handle.block(bob);
    expect(await (await startPeer(relay)).once(alice, ['todo', key, 'text'])).to.equal('mine');
  });

  it('can be kept by a moderator whose own certificate names it', async () => {
    const { relay, alice, bob, carol, writer } = await scene();
    const cert = await SEA.certify('*', ['inbox', 'list'], alice, null, { block: 'list' });
    expectOk(await writer.put(alice, `list/${carol.pub}`, true, cert));
    expectCode(await (await startPeer(relay, carol)).put(alice, 'inbox/a', 1, cert), 'blocked');
    expectOk(await (await startPeer(relay, bob)).put(alice, 'inbox/b', 1, cert));
  });

  for (const list of [undefined, 'admin/list']) {
    it(`is set and cleared by the handle, ${list ? 'on one list' : 'for all certificates'}`, async () => {
      const { relay, alice, bob, owner, writer } = await scene();
      const cert = await SEA.certify('*', 'inbox', alice, null, { block: list });
      expect(await owner.handle.block(bob, list)).to.deep.equal({ relayed: true });
      await expectRefused(relay, fieldAt(alice, 'inbox/a', 1, bob, cert), 'blocked');
      expectCode(await writer.put(alice, 'inbox/a', 1, cert), 'blocked');
      await owner.handle.unblock(bob.pub, list);
      await until(async () => !(await writer.put(alice, 'inbox/a', 2, cert)).err);
      expect(held(relay, alice, 'inbox/a')).to.include('":":2');
    });
  }

  it("hides a blocked writer's history from a new reader until it is lifted, but not what others wrote beside it", async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const cert = await SEA.certify('*', 'inbox', alice);
    expectOk(await (await startPeer(relay, carol)).put(alice, 'inbox/carol', 'hi', cert));
    expectOk(await writer.put(alice, 'inbox/bob', 'spam', cert));
    await owner.handle.block(bob);
    const reader = await startPeer(relay);
    expect([await reader.once(alice, 'inbox/carol'), await reader.once(alice, 'inbox/bob')]).to.deep.equal([
      'hi',
      undefined,
    ]);

    const seen = reader.follow(alice, 'inbox/bob');
    await owner.handle.unblock(bob);
    await until(() => seen.includes('spam'));
    expect(await (await startPeer(relay)).read(alice, 'inbox/bob')).to.equal('spam');
  });
});
