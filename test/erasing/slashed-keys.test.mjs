// Erasing a key with slashes, which lies in a higher node than its path says.
import { expect } from 'chai';
import { certify } from '../../dist/index.js';
import { afterCrash, CONFIRM, put } from '../delivery/support.mjs';
import { listen } from '../feeds/listen.mjs';
import { onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { AXE } from '../support/relays/kind.mjs';
import { until } from '../support/wait.mjs';
import { bytesIn, bytesInMemory, expectClean, isErasure } from './support.mjs';

for (const axe of AXE)
  describe(`erasing a key with slashes${axe ? '' : ', without AXE'}`, () => {
    let alice, bob, relay, owner;
    beforeEach(async () => {
      [alice, bob] = await pairs(2);
      relay = await startRelay({ axe });
      owner = await startPeer(relay, alice);
      expectOk(await owner.put(alice, 'likes/other', 'stays'));
    });

    /** What a device's `map().on` has last heard of each key. */
    function mapOf(device) {
      const seen = {};
      device
        .at(alice, 'likes')
        .map()
        .on((value, key) => (seen[key] = value));
      return seen;
    }

    /** Adds a pointer with `set`, and resolves with its key. */
    async function like(path = 'cards/1') {
      expectOk(await owner.put(alice, `${path}/text`, 'liked'));
      expectOk(await owner.set(alice, 'likes', owner.at(alice, path)));
      return `~${alice.pub}/${path}`;
    }

    async function slashed() {
      expectOk(await put(owner.at(alice, 'likes'), { 'a/b': 'secret' }, CONFIRM));
      return 'a/b';
    }

    for (const [name, add, text] of [
      ['a pointer that set added', like, 'liked'],
      ['a key that the eraser has never read', slashed, 'secret'],
    ]) {
      it(`takes ${name} from another device's map and feed`, async () => {
        const key = await add();
        const seen = mapOf(await startPeer(relay));
        const { shows, texts } = listen(await startPeer(relay), alice, 'likes');
        await until(() => seen[key] && texts().includes(text));
        await (await startPeer(relay, alice)).handle.erase(`likes/${key}`);
        await until(() => seen[key] === null);
        await shows(['stays']);
        expect(seen.other).to.equal('stays');
      });

      it(`takes ${name} from a device that was away, and from its copy after a restart`, async () => {
        const [key, way, disk] = [await add(), await startProxy(relay), onDisk()];
        const device = await startPeer(way, undefined, disk);
        const seen = mapOf(device);
        await until(() => seen[key] && bytesIn(disk).includes(text));
        way.cut();
        const copy = afterCrash(disk);
        await (await startPeer(relay, alice)).handle.erase(`likes/${key}`);
        way.heal();
        const later = mapOf(await startPeer(relay, undefined, copy));
        await until(() => seen[key] === null && later[key] === null);
        await until(() => !(bytesIn(disk) + bytesIn(copy)).includes('secret'));
        expectClean(bytesInMemory(device));
      });
    }

    it('takes the pointers below a soul, for a janitor who is offline, and leaves their targets', async () => {
      const keys = [await like('cards/1'), await like('cards/2')];
      const cert = await certify(bob.pub, { path: 'likes/*', erase: 'only' }, alice);
      const seen = mapOf(await startPeer(relay));
      await until(() => keys.every((key) => seen[key]));
      const way = await startProxy(relay);
      const janitor = await startPeer(way, bob);
      await janitor.handle.erase('likes/first', { owner: alice.pub, cert });
      way.cut();
      await until(() => !janitor.handle.stats().connections);
      await janitor.handle.erase(`likes/~${alice.pub}/cards`, { owner: alice.pub, cert });
      way.heal();
      await until(() => keys.every((key) => seen[key] === null));
      expect(await (await startPeer(relay)).read(alice, 'cards/1/text')).to.equal('liked');
    });

    it('erases a key again on a device that has heard only of the erasure in its node', async () => {
      const key = await like();
      const device = await startPeer(relay, alice);
      await owner.handle.erase(`likes/~${alice.pub}/cards`);
      const seen = mapOf(device);
      await until(() => seen[`~${alice.pub}/cards`] === null);
      expect(await device.handle.erase(`likes/${key}`)).to.eql({ relayed: true });
    });

    it('adds no key to a higher node that had none', async () => {
      const device = await startPeer(relay, alice);
      await device.handle.erase('likes/a/b');
      const fields = Object.values(device.gun._.graph).flatMap((node) => Object.values(node));
      expect(fields.filter((value) => typeof value === 'string' && isErasure(value))).to.have.length(1);
    });
  });
