// Leaving a group, ending another's invitation, and invitations for one use, on real relays.
import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { pairs, scene, SEA, startPeer } from '../support/peers.mjs';
import { relayProcess } from '../support/processes.mjs';
import { expectAccepted, expectOk, expectRefused } from '../support/refusal.mjs';
import { buildRelease } from '../support/relays/release.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { failure, past } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const forMembers = (alice, policy = 'chat') => SEA.certify({ group: 'members' }, policy, alice);
const codeOf = async (work) => (await failure(work)).code;
const soon = (more) => ({ expiry: Date.now() + 600_000, ...more });

describe('a member who leaves', () => {
  it('keeps their posts, and comes back by add but not by an old token', async () => {
    const { relay, alice, bob, owner, writer } = await scene();
    const [cert, token] = [await forMembers(alice), await owner.handle.invite('members', soon())];
    await writer.handle.join(token);
    expectOk(await writer.put(alice, 'chat/a', 1, cert));
    await past(Date.now() + 1);
    const device = await startPeer(relay, bob);
    expect(await device.handle.leave('members', alice)).to.deep.equal({ relayed: true });
    await expectRefused(relay, fieldAt(alice, 'chat/b', 2, bob, cert), 'revoked');

    const late = await startPeer(relay, bob);
    expect(await late.read(alice, 'chat/a')).to.equal(1);
    expect(await late.handle.removed('members', alice)).to.deep.equal([bob.pub]);
    expect(await codeOf(late.handle.join(token))).to.equal('revoked');
    await owner.handle.add(bob, 'members');
    await expectAccepted(relay, fieldAt(alice, 'chat/b', 2, bob, cert));
  });

  it('can leave a protected group that only reads, which a stranger cannot', async () => {
    const { relay, alice, bob, carol, owner, writer } = await scene();
    const cert = await forMembers(alice, { read: 'files' });
    await owner.handle.publish(cert);
    await owner.handle.add(bob, 'members');
    await owner.handle.protect('*');
    const stranger = await startPeer(relay, carol);
    expect(await codeOf(stranger.handle.leave('members', alice))).to.equal('not-certificant');
    expect(await writer.handle.leave('members', alice)).to.deep.equal({ relayed: true });
    expect(await codeOf((await startPeer(relay, bob)).handle.present(cert, alice))).to.equal('revoked');
    expect(await (await startPeer(relay, alice)).handle.removed('members')).to.deep.equal([bob.pub]);
  });
});

for (const isProtected of [false, true])
  describe(`an invitation to ${isProtected ? 'a protected' : 'an open'} group`, () => {
    it('is ended by a moderator who did not make it', async () => {
      const { relay, alice, bob, carol, owner, writer } = await scene();
      const [[dave], token] = [await pairs(1), await owner.handle.invite('members', soon())];
      if (isProtected) await owner.handle.protect('*');
      const guest = await startPeer(relay, carol);
      await guest.handle.join(token);
      await writer.handle.revoke(token, { owner: alice, cert: await SEA.certify(bob, 'members', alice) });
      expect(await codeOf((await startPeer(relay, dave)).handle.join(token))).to.equal('revoked');
      expect(await (await startPeer(relay, alice)).handle.members('members')).to.deep.equal([carol.pub]);
    });

    it('for one use admits one of four at once, and nobody after a removal and kill -9', async () => {
      const [relay, [alice, late, ...guests]] = [await relayProcess(), await pairs(6)];
      const { handle } = await startPeer(relay, alice);
      if (isProtected) await handle.protect('*');
      const token = await handle.invite('members', soon({ once: true }));
      const peers = await Promise.all(guests.map((guest) => startPeer(relay, guest)));
      const outcomes = await Promise.all(
        peers.map((peer) =>
          peer.handle.join(token).then(
            () => 'joined',
            ({ code }) => code,
          ),
        ),
      );
      expect([...outcomes].sort()).to.deep.equal(['joined', 'revoked', 'revoked', 'revoked']);
      const at = outcomes.indexOf('joined');
      await peers[at].handle.join(token);
      expect(await (await startPeer(relay, alice)).handle.members('members')).to.deep.equal([guests[at].pub]);

      await handle.remove(guests[at], 'members');
      await relay.restart();
      for (const key of [late, guests[at]])
        expect(await codeOf((await startPeer(relay, key)).handle.join(token))).to.equal('revoked');
      expect(await (await startPeer(relay, alice)).handle.members('members')).to.deep.equal([]);
    });
  });

describe('a departure, and a join for one use', () => {
  const { fields } = JSON.parse(readFileSync(new URL('../fixtures/members-3.json', import.meta.url)));
  const newer = fields.filter(({ value }) => value.includes('"v":3'));

  for (const version of ['0.2', '0.1', 'stock'])
    it(`do not enter ${version}, even as history`, async function () {
      const plugin = version !== 'stock' && buildRelease(version);
      if (plugin === undefined) this.skip();
      const relay = await relayProcess({
        ready: false,
        plugin,
        ...(plugin && { certify: { history: 'any' } }),
      });
      const [client, [other]] = [await connect(relay), await pairs(1)];
      expect(newer).to.have.length(3);
      // Stock GUN answers none of these, so a write that it takes follows them.
      for (const field of newer) client.send({ put: graphOf([field]) });
      expectOk(await client.put(fieldAt(other, 'box/plain', 'x', other)));
      const nodes = await relay.call('nodes', [newer[0].soul]);
      expect(Object.values(nodes).flatMap((node) => Object.keys(node?._['>'] ?? {}))).to.deep.equal([]);
    });
});
