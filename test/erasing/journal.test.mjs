// Erasures and a device's unconfirmed puts.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { afterCrash, CONFIRM, cutWayTo, put } from '../delivery/support.mjs';
import { held, inMemory, onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectCode, expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';
import { bytesIn, bytesInMemory, expectClean, isErasure } from './support.mjs';

const settled = (peer) => until(() => !peer.handle.pending().length);
const takenBack = (peer) => peer.rejected.filter(({ fields }) => fields);

describe('erasing and the journal', () => {
  let alice, bob, relay;
  beforeEach(async () => ([[alice, bob], relay] = await Promise.all([pairs(2), startRelay()])));

  /** A device of Alice's that has had her card, and has been cut off since. */
  async function staleDevice() {
    const [way, disk] = [await startProxy(relay), onDisk()];
    const device = await startPeer(way, alice, disk);
    expectOk(await put(device.at(alice, 'cards/a'), { title: 'secret title' }, CONFIRM));
    await until(() => bytesIn(disk).includes('secret title') && !bytesIn(disk).includes('put/'));
    way.cut();
    await until(() => !device.gun._.opt.mesh.near);
    return { way, disk, device };
  }

  for (const restarts of [false, true])
    it(`refuses a stale device's edits once each, and keeps its others${restarts ? ', after a restart' : ''}`, async () => {
      const { way, disk, device } = await staleDevice();
      await (await startPeer(relay, alice)).handle.erase('cards/a');
      expectOk(await device.put(alice, 'cards/a/title', 'secret edit'));
      expectOk(await device.put(alice, 'cards/a/notes/secret key', 'secret note'));
      expectOk(await device.put(alice, 'cards/b/title', 'open'));
      const folder = restarts ? afterCrash(disk) : disk;
      if (!restarts) way.heal();
      const back = restarts ? await startPeer(relay, alice, folder) : device;
      await until(() => takenBack(back).length === 2 && isErasure(inMemory(back, alice, 'cards/a')));
      await settled(back);
      await until(() => !bytesIn(folder).includes('secret'));
      expectClean(bytesInMemory(back));
      expect(takenBack(back).map(({ code }) => code)).to.eql(['erased', 'erased']);
      expect(held(relay, alice, 'cards/a/title')).to.equal(undefined);
      expect(held(relay, alice, 'cards/b/title')).to.include('open');
    });

  it('sends an erasure that was made offline, after a restart, and not what it closes', async () => {
    const { disk, device } = await staleDevice();
    const edit = put(device.at(alice, 'cards/a/title'), 'secret edit', CONFIRM);
    await until(() => bytesIn(disk).includes('secret edit'));
    expect(await device.handle.erase('cards/a')).to.eql({ relayed: false });
    expectCode(await edit, 'erased');
    await until(() => !bytesIn(disk).includes('secret'));
    await startPeer(relay, undefined, afterCrash(disk));
    await until(() => isErasure(held(relay, alice, 'cards/a')) && !held(relay, alice, 'cards/a/title'));
  });

  it('keeps no value in the journal for an erasure to bring back', async () => {
    const { disk, device } = await staleDevice();
    await device.handle.erase('cards/a/title');
    expectClean(bytesIn(disk));
  });

  it('sends the rest of an offline put of which its writer has erased a part', async () => {
    const [way, disk] = [await cutWayTo(relay), onDisk()];
    const device = await startPeer(way, alice, disk);
    expectOk(await device.put(alice, 'cards', { a: { title: 'secret' }, b: { title: 'stays' } }));
    await device.handle.erase('cards/a');
    await until(() => !bytesIn(disk).includes('secret'));
    way.heal();
    await settled(device);
    expect(held(relay, alice, 'cards/b/title')).to.include('stays');
    expect(held(relay, alice, 'cards/a/title')).to.equal(undefined);
    expect(takenBack(device)).to.eql([]);
  });

  it('takes back an erasure that the relay refuses, and shows the data again', async () => {
    const [owner, way] = [await startPeer(relay, alice), await startProxy(relay)];
    const cert = await certify(bob.pub, { '*': 'cards', erase: true }, alice);
    expectOk(await owner.put(alice, 'cards/a', { title: 'back', notes: { text: 'deep' } }));
    const device = await startPeer(way, bob, onDisk());
    expectOk(await put(device.at(alice, 'cards/b'), 'his', { cert, ...CONFIRM }));
    const [title, text] = ['title', 'notes/text'].map((path) => device.follow(alice, `cards/a/${path}`));
    await until(() => title.length && text.length);
    way.cut();
    await until(() => !device.gun._.opt.mesh.near);
    await owner.handle.block(bob.pub);
    await device.handle.erase('cards/a', { owner: alice.pub, cert });
    await until(() => title.at(-1) === null && text.at(-1) === null);
    way.heal();
    await until(() => title.at(-1) === 'back' && text.at(-1) === 'deep');
    expect(takenBack(device).map(({ code }) => code)).to.eql(['blocked']);
    expect(held(relay, alice, 'cards/a/title')).to.include('back');
  });

  it('erases what is erased already, and stores no name for that', async () => {
    const disk = onDisk();
    const [owner, other] = [await startPeer(relay, alice, disk), await startPeer(relay, alice)];
    await owner.handle.erase('cards');
    expect(await owner.handle.erase('cards')).to.eql({ relayed: true });
    expect(await owner.handle.erase('cards/secret')).to.eql({ relayed: true });
    expectClean(bytesIn(disk) + bytesInMemory(owner));
    // This device has yet to hear of the first erasure.
    expect(await other.handle.erase('cards/a/secret')).to.eql({ relayed: true });
    await until(() => !bytesInMemory(other).includes('secret'));
    expectClean(JSON.stringify(relay.graph()));
  });
});
