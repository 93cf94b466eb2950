// What a store refuses fails alone, and files split whatever names they hold.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import Radisk from 'gun/lib/radisk.js';
import { startPeer } from '../support/peers.mjs';

const INDEX = '%1C';
const entry = (value) => ({ ':': value, '>': 1 });
let stores = 0;

/** Opens Radisk on `files`. `refuses` returns the store's error for a file, or throws it. */
async function open(files, { refuses = () => undefined, stock = false, list, ...options } = {}) {
  const store = {
    list,
    get: (name, done) => setImmediate(done, undefined, files.get(name)),
    put(name, text, done) {
      const error = refuses(name, text);
      setImmediate(() => (error ? done(error) : (files.set(name, text), done(undefined, 1))));
    },
  };
  const settings = { file: `refusals-${++stores}`, store, chunk: 10_000, until: 1, ...options };
  if (stock) Radisk(settings);
  else await startPeer(undefined, undefined, { radisk: true, ...settings });
  const radisk = Radisk.has[settings.file];
  return {
    save: (name, value) => new Promise((done) => radisk(name, entry(value), done)),
    read: (name) => new Promise((done) => radisk(name, (_, data) => done(data?.[':']))),
  };
}

const numbered = (count, prefix = 'k') => Array.from({ length: count }, (_, n) => `${prefix}${1000 + n}`);
const longest = (files) => Math.max(...[...files.values()].map((text) => text.length));
const over = (limit) => (_, text) => text.length > limit && 'Too large.';

async function saveAll({ save }, names, value) {
  expect((await Promise.all(names.map((name) => save(name, value)))).filter(Boolean)).to.deep.equal([]);
}

async function expectStored(files, names, value, options) {
  const { read } = await open(new Map(files), options);
  for (const name of names) expect(await read(name), name.slice(-20)).to.equal(value);
}

describe('Radisk on a store that refuses', () => {
  const OBJECTIONS = {
    'its size': over(20_000),
    'its content': (_, text) => text.includes('xxx') && 'No.',
    'a reason that it throws': (_, text) => {
      if (text.includes('xxx')) throw new Error('No.');
    },
  };
  for (const [reason, refuses] of Object.entries(OBJECTIONS)) {
    it(`fails only the write that is refused for ${reason}`, async () => {
      const files = new Map();
      const disk = await open(files, { refuses });
      const names = numbered(60);
      await saveAll(disk, ['k1030-old', ...names.slice(0, 20)], 'v');
      const bad = ['a', 'k1030-old', 'z'].map((name) => disk.save(name, 'x'.repeat(30_000)));
      await saveAll(disk, names.slice(20, 40), 'v');
      expect((await Promise.all(bad)).filter(Boolean)).to.have.length(3);
      await saveAll(disk, names.slice(40), 'v');

      expect([await disk.read('a'), await disk.read('k1030-old')]).to.deep.equal([undefined, 'v']);
      expect([...files.values()].join()).not.to.include('xxx');
      await expectStored(files, ['k1030-old', ...names], 'v', { stock: true });
    });
  }

  it('keeps the last of the writes to one name that it could store', async () => {
    const files = new Map();
    const { save } = await open(files, { refuses: over(20_000) });
    const errors = await Promise.all(
      ['a longer one', 'last', 'x'.repeat(30_000)].map((value) => save('k', value)),
    );
    expect(errors.map(Boolean)).to.deep.equal([false, false, true]);
    await expectStored(files, ['k'], 'last');
  });

  const LIMITS = {
    'takes less than a chunk': [{ refuses: over(3000), chunk: 1e6 }, 3000],
    'takes only short names': [{ refuses: (name) => name.length > 10 && 'Name too long.' }, 10_000],
    'takes no new file': [{ refuses: (name) => !['!', INDEX].includes(name) && 'No.' }, Infinity],
    'refuses the index': [{ refuses: (name) => name === INDEX && 'No.' }, Infinity],
  };
  for (const [what, [options, limit]] of Object.entries(LIMITS)) {
    it(`stores everything if the store ${what}`, async () => {
      const files = new Map();
      const disk = await open(files, options);
      const names = numbered(200).map((name) => `${name}-with-a-long-tail`);
      for (let at = 0; at < 200; at += 50) await saveAll(disk, names.slice(at, at + 50), 'v'.repeat(200));
      expect(longest(files)).to.be.at.most(limit);
      await expectStored(files, names, 'v'.repeat(200), { stock: true });
    });
  }

  it('loses nothing if the store reports an error for an index that it took', async () => {
    const files = new Map();
    const refuses = (name, text) => name === INDEX && files.set(name, text) && 'Timed out.';
    const disk = await open(files, { refuses });
    await saveAll(disk, numbered(100), 'v'.repeat(200));
    await saveAll(disk, numbered(100), 'newer');
    await expectStored(files, numbered(100), 'newer', { stock: true });
  });

  it('keeps every acknowledged write at any moment, while the store refuses by size and at random', async () => {
    const [files, acknowledged, crashes] = [new Map(), [], []];
    let calls = 0;
    const refuses = (name, text) => {
      if (++calls % 5 === 0) crashes.push([new Map(files), [...acknowledged]]);
      return calls % 7 === 0 || text.length > 4000;
    };
    const { save } = await open(files, { refuses, chunk: 3000 });
    const lane = async (first) => {
      for (let n = first; n < 200; n += 20) {
        const name = `k${(n * 7919) % 1000}-`;
        if (n % 13 === 0) expect(await save(name, 'x'.repeat(5000))).to.equal(true);
        else if (!(await save(name, 'v'.repeat(100)))) acknowledged.push(name);
      }
    };
    await Promise.all(Array.from({ length: 20 }, (_, first) => lane(first)));
    expect(acknowledged.length).to.be.above(100);
    for (const crash of [...crashes, [files, acknowledged]]) await expectStored(...crash, 'v'.repeat(100));
  });

  it('gives up soon on a full store, and recovers without the refused writes', async () => {
    const files = new Map();
    let [isFull, tries] = [false, 0];
    const disk = await open(files, { refuses: () => isFull && ++tries });
    await saveAll(disk, ['before'], 'v');
    isFull = true;
    const errors = await Promise.all(numbered(500).map((name) => disk.save(name, 'refused')));
    expect(errors.every(Boolean)).to.equal(true);
    expect(tries).to.be.below(20);
    isFull = false;
    await saveAll(disk, ['after'], 'v');
    expect([...files.values()].join()).not.to.include('refused');
    await expectStored(files, ['before', 'after'], 'v', { stock: true });
  });
});

describe("Radisk's files", () => {
  it('are found again when the index is lost', async () => {
    const files = new Map();
    await saveAll(await open(files), numbered(100), 'v'.repeat(300));
    files.delete(INDEX);
    const list = async (each) => {
      for (const name of [...files.keys(), undefined]) each(await nextTurn(name));
    };
    await saveAll(await open(files, { list }), ['later'], 'v'.repeat(300));
    await expectStored(files, [...numbered(100), 'later'], 'v'.repeat(300), { stock: true });
  });

  const PREFIXES = {
    'a percent sign': ['100%/', true],
    'a space first': [' ', true],
    'the word undefined': ['undefine', true],
    'thousands of characters': ['p'.repeat(3000), false],
    'multi-byte characters': ['😀é'.repeat(40), false],
    'a lone surrogate': ['a\ud800', false],
    'an encoded separator': ['a%1B%', false],
  };
  for (const [what, [prefix, stock]] of Object.entries(PREFIXES)) {
    it(`split when all names start with ${what}`, async () => {
      const files = new Map();
      const names = [...numbered(30, `${prefix}d`), ...numbered(30, `${prefix}dx`)];
      const value = 'v'.repeat(10_000);
      for (const half of [names.slice(0, 30), names.slice(30)])
        await saveAll(await open(files, { chunk: 100_000 }), half, value);
      expect(longest(files)).to.be.at.most(100_000);
      for (const name of files.keys()) expect(name).to.match(/^[!-~]{1,200}$/);
      if (stock) await expectStored(files, names, value, { stock });

      await saveAll(await open(files, { chunk: 100_000 }), ['y', '\uffee'], 'v');
      await expectStored(files, ['y', '\uffee'], 'v', { stock: true });

      // A visit by stock Radisk loses nothing, even of what it cannot read.
      const visitor = await open(files, { stock: true, chunk: 100_000 });
      await visitor.read(names.at(-1));
      await saveAll(visitor, ['zz'], value);
      await expectStored(files, ['zz', ...names], value);
    });
  }
});
