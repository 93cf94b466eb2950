import { expect } from 'chai';
import { NO_STORAGE, onDisk, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { startProxy } from '../support/proxy.mjs';
import { expectOk } from '../support/refusal.mjs';
import { until } from '../support/wait.mjs';

const IMPATIENT = { certify: { lookupTimeout: 50 } };

/** A relay with Alice's posts, and a reader who reaches it through a proxy. */
async function posted(relayOptions, readerOptions) {
  const [relay, [alice]] = await Promise.all([startRelay(relayOptions), pairs(1)]);
  const owner = await startPeer(relay, alice);
  expectOk(await owner.put(alice, 'posts', { a: { text: 'one' }, b: { text: 'two' } }));
  const proxy = await startProxy(relay);
  const reader = await startPeer(proxy, undefined, readerOptions);
  const writerOf = async (path) => (await reader.handle.authorOf(reader.at(alice, path)))?.writer;
  return { alice, proxy, reader, writerOf };
}

/** Collects the reads of users' graphs that a peer makes. */
function readsOf({ gun }) {
  const reads = [];
  gun.on('out', function (message) {
    if (message.get && !message.watch) reads.push(message.get);
    this.to.next(message);
  });
  return reads;
}

describe('authorOf, when answers are slow', () => {
  it('answers for a field in memory with no read', async () => {
    const { alice, proxy, reader, writerOf } = await posted();
    await reader.read(alice, 'posts/a/text');
    proxy.stall();
    const reads = readsOf(reader);
    expect(await writerOf('posts/a/text')).to.equal(alice.pub);
    expect(reads).to.deep.equal([]);
  });

  it('asks again after a read has timed out', async () => {
    const { alice, proxy, reader, writerOf } = await posted({}, IMPATIENT);
    await reader.read(alice, 'posts/a/text');
    proxy.stall();
    const reads = readsOf(reader);
    const writer = writerOf('posts/b/text');
    await until(() => reads.length > 2);
    proxy.flow();
    expect(await writer).to.equal(alice.pub);
  });

  it('asks again after a read was refused for its rate', async () => {
    const { alice, reader, writerOf } = await posted({
      certify: { rateLimit: { reads: { rate: 2, burst: 1 } } },
    });
    expect(await writerOf('posts/b/text')).to.equal(alice.pub);
    expect(reader.rejected.map(({ code }) => code)).to.include('rate-limited');
  });

  it("does not take its own storage's miss for the relay's", async () => {
    const { alice, writerOf } = await posted({}, onDisk());
    expect(await writerOf('posts/b/text')).to.equal(alice.pub);
    expect(await writerOf('posts/b/missing')).to.equal(undefined);
  });

  it('settles for a missing field when the relay is lost, and from then on', async () => {
    const { alice, proxy, reader, writerOf } = await posted({}, IMPATIENT);
    await reader.read(alice, 'posts/a/text');
    proxy.stall();
    const writer = writerOf('posts/c/text');
    proxy.cut();
    expect(await writer).to.equal(undefined);
    expect(await writerOf('posts/d/text')).to.equal(undefined);
    expect(await writerOf('posts/a/text')).to.equal(alice.pub);
  });

  for (const [name, options] of Object.entries({ stock: { certify: false }, guarded: {} })) {
    it(`settles for a missing field on a ${name} relay without storage`, async () => {
      const [relay, [alice]] = await Promise.all([startRelay({ ...options, ...NO_STORAGE }), pairs(1)]);
      const reader = await startPeer(relay, undefined, IMPATIENT);
      expect(await reader.handle.authorOf(reader.at(alice, 'posts/a/text'))).to.equal(undefined);
      expect(await reader.handle.authorOf(reader.gun.get('public').get('a').get('b'))).to.equal(undefined);
    });
  }

  it('waits for an own put that is under way', async () => {
    const [relay, [alice]] = await Promise.all([startRelay(), pairs(1)]);
    const owner = await startPeer(relay, alice);
    const text = owner.at(alice, 'posts').set({ text: 'one' }).get('text');
    expect(await owner.handle.authorOf(text)).to.include({ writer: alice.pub });
  });
});
