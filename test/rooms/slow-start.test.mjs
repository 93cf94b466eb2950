// A page that opens a room while its socket is still being opened, or whose relay is slow.
import { expect } from 'chai';
import { pairs } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { scene, tomorrow } from './support.mjs';

describe('a room on a relay that is slow to connect', () => {
  async function start() {
    const { kind, relay, alice, person } = await scene({ privacy: 'public' });
    const via = await startProxy(relay, { delay: (data) => (data.includes('HTTP/1.1 101') ? 2500 : 0) });
    via.cut();
    const token = await alice.room.invite('viewer', tomorrow());
    const { gun } = await person({ via });
    expect(gun.certificates().stats().trustedConnections).to.equal(0);
    via.heal();
    return { kind, gun, token, id: alice.room.id };
  }

  it('opens', async () => {
    const { kind, gun, id } = await start();
    expect((await kind.open(gun, id)).get().status).to.equal('visitor');
  });

  it('can be joined', async () => {
    const { kind, gun, token } = await start();
    expect((await kind.join(gun, token)).get().role).to.equal('viewer');
  });
});

describe('a room on a relay whose answers are late', () => {
  it('opens for a member, with their role', async function () {
    this.timeout(90_000);
    const { kind, alice, person, flaky } = await scene();
    const [pair] = await pairs(1);
    await alice.room.setRole(pair, 'editor');
    // The delay counts once in each direction.
    flaky.target = await startProxy(flaky.target, { delay: 750 });
    const { gun } = await person({ pair, via: flaky });
    const room = await kind.open(gun, alice.room.id);
    expect(room.get()).to.include({ status: 'member', role: 'editor', owner: alice.pub });
  });
});
