// Every store files a node's erasures apart from its other fields.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { buildRelease } from '../support/relays/release.mjs';
import { source } from './bundle.mjs';
import { ALL, entry, everything, KINDS, opened, put } from './helpers.mjs';

const SOUL = '~al.ice/cards';
const LONG = 'x'.repeat(3000);
const value = (key) => entry(SOUL, key);
const erasure = (key) => entry(SOUL, key, '{"!":"mark"}', { isRecord: true });
const keysIn = async (store, span, size = ALL) =>
  (await store.fields(SOUL, span, size)).map(({ key }) => key);
const remove = (store, removed) =>
  store.update({ addresses: removed, decide: () => ({ entries: [], removed }) });

for (const { name, place, lasts, needs } of KINDS) {
  describe(`erasures in the ${name} store`, () => {
    let where, store;
    needs?.();
    beforeEach(async () => (store = await opened((where = await place()))));

    it('take no room in a page that is asked for without them', async () => {
      const erasures = Array.from({ length: 1000 }, (_, at) => erasure(`b${at}`));
      await put(store, [value('a'), ...erasures, value('c'), value('d')]);
      const [without, two] = [{ withoutErasures: true }, { count: 2, bytes: 100 }];
      assert.deepEqual(await keysIn(store, without, two), ['a', 'c']);
      assert.deepEqual(await keysIn(store, { ...without, after: 'd', reverse: true }, two), ['c', 'a']);
      assert.deepEqual(await keysIn(store, { ...without, prefix: 'b' }), []);
      assert.deepEqual(await keysIn(store, {}, two), ['a', 'b0']);
      assert.deepEqual(await keysIn(store, { after: 'd', reverse: true }, two), ['c', 'b999']);
    });

    it('replace what is in their place, and keep their node until the last has been removed', async () => {
      await put(store, [value('a'), value('b'), value(LONG)]);
      const stored = await put(store, [erasure('a'), erasure(LONG)]);
      assert.deepEqual(await keysIn(store, { withoutErasures: true }), ['b']);
      await remove(store, [value('b')]);
      assert.deepEqual([await everything(store), await store.get(stored)], [stored, stored]);
      await remove(store, stored);
      assert.deepEqual([await store.souls({}, 9), await store.get(stored)], [[], [undefined, undefined]]);
      const again = await put(store, [erasure('c')]);
      assert.deepEqual(await everything(store), again);
    });

    if (name === 'LMDB')
      it('outlast compacting, in a node that has nothing else', async () => {
        const stored = await put(store, [
          erasure('a'),
          erasure(LONG),
          { ...erasure('a'), soul: SOUL + LONG },
        ]);
        await store.close();
        await source.rewriteFolder(where, () => undefined);
        const again = await opened(where);
        assert.deepEqual([await everything(again), await again.changes(0, ALL)], [stored, stored]);
      });

    if (lasts)
      it('keep release 0.2 from opening a store, which both releases can use until then', async function () {
        const file = buildRelease('0.2', 'relay/stores/open') ?? this.skip();
        const [{ openStore }, shared] = [createRequire(import.meta.url)(file), await place()];
        const stored = [];
        const add = async (open, added) => {
          const each = await open(shared);
          try {
            stored.push(...(await put(each, [added])));
            assert.deepEqual(await everything(each), stored);
          } finally {
            await each.close();
          }
        };
        await add(openStore, value('a'));
        await add(source.openStore, value('b'));
        await add(openStore, value('c'));
        await add(source.openStore, erasure('d'));
        await assert.rejects(openStore(shared), { code: 'unavailable', message: /release that wrote it/ });
        await add(source.openStore, value('e'));
      }).timeout(60_000);
  });
}
