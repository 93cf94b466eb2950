// A page that opens a room while its socket is still being opened.
import { expect } from 'chai';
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
