// A post that follows a join needs that join, so the two must reach the relay in their order.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { NO_STORAGE, onDisk, scene, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { afterCrash, CONFIRM, cutWayTo, put } from './support.mjs';

const POST = 'posts/first';

async function invitedOffline(storage) {
  const { relay, alice, carol, owner } = await scene();
  const cert = await certify({ group: 'members' }, 'posts', alice);
  const token = await owner.handle.invite('members', { expiry: Date.now() + 3_600_000 });
  const way = await cutWayTo(relay);
  const guest = await startPeer(way, carol, storage);
  await guest.handle.join(token);

  async function expectKept(device) {
    const seen = device.follow(alice, `${POST}/text`);
    expect(await (await startPeer(relay)).read(alice, `${POST}/text`)).to.equal('hello');
    await until(() => !device.handle.pending().length && seen.at(-1) === 'hello');
    expect(seen).to.not.include(null);
    expect(device.rejected.filter(({ fields }) => fields)).to.deep.equal([]);
    expect(await owner.handle.members('members')).to.deep.equal([carol.pub]);
  }
  const post = (options) => put(guest.at(alice, POST), { text: 'hello' }, { cert, ...options });
  return { relay, way, guest, post, expectKept };
}

describe('someone who joins by invitation and posts while offline', () => {
  for (const [where, storage] of Object.entries({ 'on disk': onDisk, 'without storage': () => NO_STORAGE })) {
    it(`keeps the post when they come online, ${where}`, async () => {
      const { way, guest, post, expectKept } = await invitedOffline(storage());
      const answer = post(CONFIRM);
      await until(() => guest.handle.pending().length === 2);
      way.heal();
      expectOk(await answer);
      await expectKept(guest);
    });
  }

  it('keeps the post when they come online after a crash, with nobody logged in', async () => {
    const disk = onDisk();
    const { relay, post, expectKept } = await invitedOffline(disk);
    expectOk(await post());
    await expectKept(await startPeer(relay, undefined, afterCrash(disk)));
  });
});
