// A reader who gains or regains a right gets what they missed, with no call of their own.
import { expect } from 'chai';
import { inMemory, scene, SEA, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { failure, until } from '../support/wait.mjs';

async function room() {
  const people = await scene();
  const { alice, owner, writer } = people;
  await owner.handle.protect('room');
  const cert = await SEA.certify({ group: 'members' }, { read: 'room' }, alice);
  const post = async (key) => expectOk(await owner.put(alice, `room/${key}`, key));
  const seen = new Set();
  const open = (reader = writer) =>
    void reader
      .at(alice, 'room')
      .map()
      .on((value) => seen.add(value));
  return { ...people, reader: writer, cert, post, seen, open };
}

const LOSSES = {
  removed: [
    ({ handle }, key) => handle.remove(key, 'members'),
    ({ handle }, key) => handle.add(key, 'members'),
  ],
  blocked: [({ handle }, key) => handle.block(key), ({ handle }, key) => handle.unblock(key)],
};

describe('a reader with an open screen', () => {
  for (const [loss, [takeAway, giveBack]] of Object.entries(LOSSES)) {
    it(`gets what was written while they were ${loss}`, async () => {
      const { alice, bob, owner, reader, cert, post, seen, open } = await room();
      await owner.handle.add(bob, 'members');
      await post('before');
      await reader.handle.present(cert, alice);
      open();
      await until(() => seen.has('before'));
      await takeAway(owner, bob);
      await post('meanwhile');
      await until(() => reader.rejected.some(({ action }) => action === 'read'));
      expect(inMemory(reader, alice, 'room/meanwhile')).to.equal(undefined);
      await giveBack(owner, bob);
      await until(() => seen.has('meanwhile'));
    });

    it(`gets it too if the page was loaded while they were ${loss}`, async () => {
      const { relay, alice, bob, owner, cert, post, seen, open } = await room();
      await owner.handle.add(bob, 'members');
      await takeAway(owner, bob);
      await post('meanwhile');
      const reloaded = await startPeer(relay, bob);
      expect((await failure(reloaded.handle.present(cert, alice))).code).to.be.oneOf(['blocked', 'revoked']);
      open(reloaded);
      await until(() => reloaded.rejected.some(({ action }) => action === 'read'));
      await giveBack(owner, bob);
      await until(() => seen.has('meanwhile'));
    });
  }

  it('gets the room once they are first added', async () => {
    const { alice, bob, owner, reader, cert, post, seen, open } = await room();
    await post('early');
    expect((await failure(reader.handle.present(cert, alice))).code).to.equal('not-certificant');
    open();
    await owner.handle.add(bob, 'members');
    await until(() => seen.has('early'));
  });

  it('gets the room once its protection is lifted', async () => {
    const { owner, reader, post, seen, open } = await room();
    await post('early');
    open();
    await until(() => reader.rejected.some(({ action }) => action === 'read'));
    await owner.handle.unprotect('room');
    await until(() => seen.has('early'));
  });

  it('gets the room once their certificate starts', async () => {
    const { alice, bob, reader, post, seen, open } = await room();
    await post('early');
    const later = await SEA.certify(bob, { read: 'room' }, alice, null, { notBefore: Date.now() + 2000 });
    await reader.handle.present(later, alice).catch(({ code }) => expect(code).to.equal('not-yet-valid'));
    open();
    await until(() => seen.has('early'));
  });

  it('gets what was refused before they presented, whichever round of proofs heard of it', async () => {
    const { relay, alice, bob, owner, cert, post, seen, open } = await room();
    await owner.handle.add(bob, 'members');
    await post('early');
    const reader = await startPeer(relay);
    open(reader);
    await until(() => reader.rejected.some(({ action }) => action === 'read'));
    const refusals = reader.rejected.length;
    reader.gun.user().auth(bob);
    await reader.handle.present(await SEA.certify(bob, { read: 'other' }, bob), bob);
    expect(reader.rejected).to.have.length(refusals);
    await reader.handle.present(cert, alice);
    await until(() => seen.has('early'));
  });
});
