// What every store must do.
import assert from 'node:assert/strict';
import { source } from './bundle.mjs';
import { ALL, entry, everything, KINDS, opened, put, usageOf } from './helpers.mjs';

const keysOf = (entries) => entries.map(({ key }) => key);
const range = (length, make) => Array.from({ length }, (_, at) => make(at));

describe('usage', () => {
  it('counts UTF-8 bytes, and JSON for what is not a string', () => {
    assert.equal(source.bytesOf(entry('é', '€', '😀')), 9);
    assert.equal(source.bytesOf(entry('a', 'b', { '#': 'c' })), 11);
  });

  it('charges a signed field to its writer and its owner', () => {
    assert.deepEqual(source.accountsOf(entry('a', 'b')), ['public']);
    for (const soul of ['~al.ice/inbox', 'certify-ended:al.ice'])
      assert.deepEqual(source.accountsOf({ soul, writer: 'bob' }), ['writer bob', 'owner al.ice']);
  });
});

for (const { name, place, lasts, needs } of KINDS) {
  describe(`the ${name} store`, () => {
    let where, store;
    needs?.();
    beforeEach(async () => (store = await opened((where = await place()))));

    it('removes entries, their bytes, and a node with its last one', async () => {
      const long = 'x'.repeat(3000);
      const [a, b, c] = [entry('a', '1'), entry('a', long), entry(long, '1')];
      const remove = (removed, entries = []) =>
        store.update({ addresses: [...removed, ...entries], decide: () => ({ entries, removed }) });
      await put(store, [a, b, c]);
      await remove([b, c, entry('never', 'there')]);
      assert.deepEqual(await store.get([b, c]), [undefined, undefined]);
      assert.deepEqual([await store.souls({}, 9), keysOf(await store.changes(0, ALL))], [['a'], ['1']]);
      assert.deepEqual(await usageOf(store, ['public']), [source.bytesOf(a)]);
      await remove([a], [b, c]);
      assert.deepEqual(keysOf(await everything(store)), [long, '1']);
      assert.equal((await store.stats()).fields, 2);
    });

    it('starts empty, with an id of its own', async () => {
      assert.deepEqual(await store.get([entry('a', 'b')]), [undefined]);
      assert.deepEqual(await store.fields('a', { reverse: true }, ALL), []);
      assert.deepEqual(await store.souls({ reverse: true }, 9), []);
      assert.deepEqual(await store.changes(Number.MAX_SAFE_INTEGER, ALL), []);
      assert.equal((await store.stats()).sequence, 0);
      assert.notEqual(store.id, (await opened(await place())).id);
    });

    it('orders names by UTF-16 code unit', async () => {
      const keys = ['', '\0', '\0\0', 'a', 'a\0', 'é', '\ud83d', '😀', '\ude00', '\uffff'];
      await put(
        store,
        keys.toReversed().map((key) => entry('node', key)),
      );
      assert.deepEqual(keysOf(await store.fields('node', {}, ALL)), keys);
    });

    it('keeps names of megabytes and values of more', async () => {
      const long = '€'.repeat(1_000_000);
      const entries = [entry(long, `${long}a`, `\ud800${long}`), entry(long, `${long}b`, 'x'.repeat(2e7))];
      const stored = await put(store, entries);
      assert.deepEqual(await everything(store), stored);
      assert.deepEqual(await store.changes(0, ALL), stored);
      assert.deepEqual(await store.fields(long, { after: `${long}b`, reverse: true }, ALL), [stored[0]]);
    }).timeout(120_000);

    it('pages through thousands of keys and changes, in both directions', async () => {
      const entries = range(3000, (at) => entry('node', String((at * 7919) % 3000)));
      await put(store, entries);
      await put(store, entries.slice(0, 2000));
      for (const reverse of [false, true]) {
        const seen = [];
        const next = () => store.fields('node', { after: seen.at(-1), reverse }, { ...ALL, count: 97 });
        for (let page; (page = await next()).length;) seen.push(...keysOf(page));
        assert.deepEqual(reverse ? seen.reverse() : seen, keysOf(entries).sort());
      }
      const expected = [...entries.slice(2000), ...entries.slice(0, 2000)];
      assert.deepEqual(keysOf(await store.changes(0, ALL)), keysOf(expected));
      assert.equal((await everything(store)).length, 3000);
    });

    it('keeps a certificate once, and each envelope byte for byte', async () => {
      const certificate = JSON.stringify({ m: 'c'.repeat(50_000) });
      const shapes = [
        `{"*":"bob","+":${certificate},":":1}`,
        `{ ":" : 1, "+" : ${certificate} }`,
        '{"+":{ }}',
      ];
      const entries = range(300, (at) =>
        entry('~a.b', `k${at}`, shapes[at % 3], { certificate, writer: 'bob' }),
      );
      await put(store, entries);
      assert.deepEqual(
        await store.get(entries),
        entries.map((each, at) => ({ ...each, sequence: at + 1 })),
      );
      assert.ok((await store.stats()).bytes < 500_000);
    });

    it('lets a certificate go with its last field', async () => {
      for (let round = 0; round < 100; round++) {
        const certificate = String(round).padEnd(100_000, 'c');
        await put(store, [entry('a', 'b', certificate, { certificate })]);
      }
      assert.ok((await store.stats()).bytes < 2_000_000);
    });

    it('runs concurrent updates one after another', async () => {
      const decide = ([present]) => ({ entries: [entry('a', 'count', (present?.value ?? 0) + 1)] });
      await Promise.all(range(50, () => store.update({ addresses: [entry('a', 'count')], decide })));
      assert.deepEqual(await everything(store), [entry('a', 'count', 50, { sequence: 50 })]);
    });

    it('changes nothing when an update throws or breaks its contract', async () => {
      const [a, b] = [entry('n', 'a'), entry('n', 'b')];
      const attempts = [
        () => assert.fail('undecided'),
        () => ({ entries: [a, b], notes: { n: '1' } }),
        () => ({ entries: [a, a] }),
      ];
      for (const decide of attempts) await assert.rejects(store.update({ addresses: [a], decide }));
      assert.deepEqual([await everything(store), await store.note('n')], [[], undefined]);
      assert.equal((await put(store, [a]))[0].sequence, 1);
    });

    it('keeps notes of any name and text', async () => {
      const name = '\0\ud800'.repeat(2000);
      await put(store, [], { [name]: '\udc00', empty: '' });
      assert.deepEqual([await store.note(name), await store.note('empty')], ['\udc00', '']);
      assert.equal((await store.stats()).sequence, 0);
    });

    it('shows one moment in a snapshot, whatever is written meanwhile', async () => {
      const version = (certificate) =>
        range(5, (at) => entry(`n${at}`, 'k', certificate, { certificate: certificate + at }));
      const before = await put(store, version('old'));
      const seen = [];
      for await (const each of store.snapshot()) {
        await put(store, [...version(`new${seen.push(each)}`), entry('z', 'z')]);
      }
      assert.deepEqual(seen, before);
    });

    if (!lasts) return;

    it('is the same when it is opened again', async () => {
      const signed = entry('~a.b', 'k', '[cert]', {
        writer: 'w',
        certificate: 'cert',
        origin: 'o',
        isRecord: true,
      });
      const pending = put(store, [signed], { note: 'kept' });
      await store.close();
      const again = await opened(where);
      assert.equal(again.id, store.id);
      assert.deepEqual(await again.changes(0, ALL, 'records'), await pending);
      assert.equal(await again.note('note'), 'kept');
      assert.deepEqual(await usageOf(again, ['writer w']), [11]);
      assert.equal((await put(again, [signed]))[0].sequence, 2);
    });

    it('refuses reads and updates once closed, a snapshot under way included', async () => {
      await put(store, [entry('a', 'k'), entry('b', 'k')]);
      const snapshot = store.snapshot()[Symbol.asyncIterator]();
      await snapshot.next();
      await store.close();
      for (const attempt of [() => snapshot.next(), () => store.get([]), () => put(store, [])])
        await assert.rejects(attempt, { code: 'unavailable' });
    });

    it('can be opened for reading only', async () => {
      const stored = await put(store, [entry('a', 'k')]);
      await store.close();
      const reader = await opened(where, { readOnly: true });
      assert.deepEqual(await everything(reader), stored);
      await assert.rejects(put(reader, [entry('b', 'k')]), { code: 'unavailable' });
    });
  });
}
