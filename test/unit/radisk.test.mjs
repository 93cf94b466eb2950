// The plugin's faster writes must leave files that stock Radisk reads in full.
import { expect } from 'chai';
import fc from 'fast-check';
import Radisk from 'gun/lib/radisk.js';
import { startPeer } from '../support/peers.mjs';

let stores = 0;

function memoryStore(files, later) {
  return {
    get: (file, done) => later(() => done(undefined, files.get(file))),
    put: (file, text, done) => later(() => (files.set(file, text), done(undefined, 1))),
  };
}

const namesIn = (tree, prefix = '') =>
  Object.entries(tree).flatMap(([key, inner]) => (key ? namesIn(inner, prefix + key) : prefix));

/** Stock Radisk, given a copy of the files, finds every entry. */
async function expectReadable(files, expected) {
  const stock = Radisk({ file: `read-${++stores}`, store: memoryStore(new Map(files), setImmediate) });
  for (const [key, entry] of expected) {
    expect(await new Promise((done) => stock(key, (_, data) => done(data))), key).to.deep.equal(entry);
  }
}

async function start(store, options) {
  const file = `written-${++stores}`;
  await startPeer(undefined, undefined, { radisk: true, store, file, chunk: 1000, until: 1, ...options });
  return (key, entry) => new Promise((done) => Radisk.has[file](key, entry, done));
}

describe('Radisk under the plugin', () => {
  const name = fc.string({
    unit: fc.constantFrom('a', 'b', '/', '1', '.', 'é', '😀', '\ud800', '%'),
    minLength: 1,
    maxLength: 6,
  });
  const write = fc.record({
    name: fc.oneof(
      name,
      name.map((end) => 'x'.repeat(300) + end),
    ),
    size: fc.nat(300),
  });
  const rounds = fc.array(fc.array(write, { minLength: 1, maxLength: 40, size: 'max' }), {
    minLength: 1,
    maxLength: 4,
  });

  it('stores what it is given, through any splits, in files with usable names', () =>
    fc.assert(
      fc.asyncProperty(rounds, fc.boolean(), async (batches, isSync) => {
        const files = new Map();
        const store = memoryStore(files, isSync ? (task) => task() : setImmediate);
        const save = await start(store);
        const expected = new Map();
        for (const batch of batches) {
          const saves = batch.map(({ name: key, size }) => {
            const entry = { ':': 'v'.repeat(size), '>': expected.size };
            expected.set(key, entry);
            return save(key, entry);
          });
          expect((await Promise.all(saves)).filter(Boolean)).to.deep.equal([]);
        }

        await expectReadable(files, expected);
        for (const fileName of files.keys()) expect(fileName).to.match(/^(?!\.\.?$).{1,200}$/);
      }),
      { seed: 20_260_101, numRuns: 150 },
    ));

  it('keeps every acknowledged write at any moment of a crash, on a store that is slow, unordered and failing', async () => {
    const delays = fc.sample(fc.nat(12), { seed: 1, numRuns: 997 });
    const [files, acknowledged, crashes] = [new Map(), new Map(), []];
    let [calls, puts] = [0, 0];
    const slow = memoryStore(files, (task) => setTimeout(task, delays[calls++ % delays.length]));
    const put = (file, text, done) => {
      if (++puts % 7 === 0) return done('The disk is full.');
      slow.put(
        file,
        text,
        (...result) => (crashes.push([new Map(files), new Map(acknowledged)]), done(...result)),
      );
    };
    const save = await start({ ...slow, put }, { chunk: 3000 });
    const lane = async (first) => {
      for (let n = first; n < 300; n += 30) {
        const [key, entry] = [`k${(n * 7919) % 1000}-`, { ':': 'v'.repeat(100), '>': n }];
        await new Promise((resolve) => setTimeout(resolve, delays[n]));
        if (!(await save(key, entry))) acknowledged.set(key, entry);
      }
    };
    await Promise.all(Array.from({ length: 30 }, (_, first) => lane(first)));
    expect(acknowledged.size).to.be.within(50, 299);
    for (const crash of [...crashes, [files, acknowledged]]) await expectReadable(...crash);
  });

  it("keeps a file whole that is too large for GUN's own parser", async () => {
    const files = new Map();
    const save = await start(memoryStore(files, setImmediate), { chunk: 1e7 });
    await Promise.all(Array.from({ length: 20_000 }, (_, n) => save(`k${n}`, { ':': 'v', '>': n })));
    await save('one more', { ':': 'v', '>': 0 });
    expect(namesIn(JSON.parse(files.get('!')))).to.have.length(20_001);
  });
});
