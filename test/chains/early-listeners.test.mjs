// A listener that was set before its path existed has had "not found" for an answer, and must stay linked all the same.
import { certify } from '../../dist/index.js';
import { NO_STORAGE, onDisk, scene, startPeer } from '../support/peers.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const PATH = 'rooms/main/a/text';

describe('a listener on a deep path, set before the first put', () => {
  for (const [where, storage] of Object.entries({ 'on disk': onDisk, 'without storage': () => NO_STORAGE })) {
    for (const whose of ["a reader's", "the writer's"]) {
      it(`hears null when the writer is blocked, and the value when that is lifted: ${whose}, ${where}`, async () => {
        const { relay, alice, bob, owner, writer } = await scene();
        const cert = await certify('*', 'rooms', alice);
        const isWriters = whose === "the writer's";
        const listening = await startPeer(relay, isWriters ? bob : undefined, storage());
        const seen = listening.follow(alice, PATH);
        expectOk(await (isWriters ? listening : writer).put(alice, PATH, 'spam', cert));
        await until(() => seen.at(-1) === 'spam' && !listening.handle.pending().length);

        await owner.handle.block(bob.pub);
        await until(() => seen.at(-1) === null);
        await owner.handle.unblock(bob.pub);
        await until(() => seen.at(-1) === 'spam');
      });
    }
  }
});
