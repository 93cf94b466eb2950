// A listener that was set before its path existed has had "not found" for an answer, and must stay linked all the same.
import { certify } from '../../dist/index.js';
import { held, NO_STORAGE, onDisk, scene, startPeer } from '../support/peers.mjs';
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

  it("goes on hearing when the owner's put overtakes a pointer that is still being judged", async () => {
    const { relay, alice, owner, writer } = await scene();
    const cert = await certify('*', 'rooms', alice, null, { block: 'banned' });
    expectOk(await owner.put(alice, 'rooms/title', 'Rooms'));
    expectOk(await writer.put(alice, 'rooms/main/title', 'Main', cert));
    await until(() => held(relay, alice, 'rooms/main'));

    const listening = await startPeer(relay, alice, { ...onDisk(), certify: { lookupTimeout: 20_000 } });
    const root = listening.gun._;
    const rooms = `~${alice.pub}/rooms`;
    let read;
    let misses = 0;
    root.on('in', function (message) {
      if (read && message['@'] === read && !message.put) misses++;
      this.to.next(message);
    });
    // Storage says "not found" before the relay is asked, and the plugin repeats that while it judges the relay's answer.
    // The judging lasts, because the question about the block list is never sent.
    const [{ wire }] = Object.values(root.opt.peers);
    const send = wire.send.bind(wire);
    wire.send = async (frame) => {
      const messages = [JSON.parse(frame)].flat().filter((message) => !message.watch);
      const asking = messages.find(({ get }) => get?.['#'] === rooms && get['.'] === 'main');
      read ??= asking?.['#'];
      if (asking) await until(() => root.dup.s[read].missed);
      if (messages.length) send(JSON.stringify(messages));
    };
    const seen = listening.follow(alice, PATH);
    await until(() => misses > 2);
    expectOk(await owner.put(alice, PATH, 'first'));
    await until(() => seen.at(-1) === 'first');
    misses = 0;
    await until(() => misses > 2);

    // A put along the path would repeat the pointers, and so link the chain again.
    owner.gun.get(`${rooms}/main/a`).get('text').put('second');
    await until(() => seen.at(-1) === 'second');
  });
});
