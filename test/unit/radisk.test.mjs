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
        const file = `written-${++stores}`;
        await startPeer(undefined, undefined, { radisk: true, store, file, chunk: 1000, until: 1 });
        const expected = new Map();
        for (const batch of batches) {
          const saves = batch.map(({ name: key, size }) => {
            const entry = { ':': 'v'.repeat(size), '>': expected.size };
            expected.set(key, entry);
            return new Promise((done) => Radisk.has[file](key, entry, done));
          });
          expect((await Promise.all(saves)).filter(Boolean)).to.deep.equal([]);
        }

        const namesIn = (tree, prefix = '') =>
          Object.entries(tree).flatMap(([key, inner]) => (key ? namesIn(inner, prefix + key) : prefix));
        const index = namesIn(JSON.parse(files.get('%1C'))).sort();
        index.forEach((start, at) => {
          for (const key of namesIn(JSON.parse(files.get(encodeURIComponent(start))))) {
            expect(key >= start && !(key >= index[at + 1]), `${key} in ${start}`).to.equal(true);
          }
        });

        const stock = Radisk({ file: `read-${stores}`, store: memoryStore(files, setImmediate) });
        for (const [key, entry] of expected) {
          expect(await new Promise((done) => stock(key, (_, data) => done(data))), key).to.deep.equal(entry);
        }
        for (const fileName of files.keys()) expect(fileName).to.match(/^(?!\.\.?$).{1,200}$/);
      }),
      { seed: 20_260_101, numRuns: 150 },
    ));
});
