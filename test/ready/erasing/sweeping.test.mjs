// On each kind of store: the commit of an erasure, the time until it has been swept, and the sweeping.
import { expect } from 'chai';
import { everything, KINDS, opened, put, usageOf } from '../../stores/helpers.mjs';
import { loadSource } from '../../support/source.mjs';
import { erasureAt, signedField } from '../../support/signing.mjs';
import { fieldOf } from '../../transfer/helpers.mjs';
import { plain, times } from '../helpers.mjs';
import { alice, besideCard, bob, closedByCard, erasure, mayErase, own, root } from './helpers.mjs';

const { source } = loadSource([
  'peer/options',
  'relay/commits/committer',
  'relay/entry',
  'relay/erasures',
  'relay/rules/quota',
  'relay/sweeping/erased',
  'relay/sweeping/expired',
  'relay/sweeping/sweeper',
  'relay/transfer/audit',
  'relay/transfer/verifier',
]);
const settings = source.readOptions({});
const verifier = new source.Verifier(settings);
const judged = (fields) =>
  Promise.all(fields.map(async (field) => ({ ...field, write: await verifier.verify(field) })));

async function drained(steps) {
  const all = [];
  for await (const step of steps) all.push(step);
  return all;
}

for (const { name, place, needs } of KINDS) {
  describe(`erasing in the ${name} store`, () => {
    let store, committer;
    needs?.();
    beforeEach(async () => {
      store = await opened(await place());
      committer = new source.Committer(store, new source.Quota({}), Infinity);
    });
    const commit = async (fields, kind = 'put') => committer.commit({ fields: await judged(fields), kind });
    async function commitEach(fields) {
      for (const field of fields) await commit([field]);
    }
    /** As a release that knew no erasures and no leads would have stored them. */
    const putBare = (fields) =>
      put(
        store,
        fields.map((field) => source.entryOf(field)),
      );
    const fields = async () =>
      (await everything(store)).filter(({ soul }) => soul !== 'certify-notes').map(fieldOf);
    const text = async () => JSON.stringify(await everything(store));

    it("gives back an erasure's envelope as it came, certified or not", async () => {
      const marks = [erasure('a'), erasureAt(alice, 'cards/b', bob, mayErase)];
      await commit(marks);
      expect(await fields()).to.deep.equal(marks);
      expect((await store.changes(0, { count: 9, bytes: 1e6 }, 'records')).map(fieldOf)).to.deep.equal(marks);
    });

    it('keeps out what comes in the same job, lower erasures too', async () => {
      const mark = erasure('cards/a');
      const { refusals } = await commit([own('cards/a/title'), erasure('cards/a/notes'), mark], 'copy');
      expect(refusals.map(({ error }) => error.code)).to.deep.equal(['erased']);
      expect(await fields()).to.deep.equal([mark]);
    });

    it('keeps out a unit that was judged before it, and shares its commit', async () => {
      const [marks, unit] = await Promise.all(
        [[erasure('cards/a')], [own('b'), own('cards/a/title')]].map(judged),
      );
      const [, { refusals }] = await Promise.all([
        committer.commit({ fields: marks, kind: 'put' }),
        committer.commit({ fields: unit, kind: 'unit' }),
      ]);
      expect(refusals[0].error.code).to.equal('erased');
      expect(await fields()).to.deep.equal(marks.map(fieldOf));
    });

    it('filters a snapshot to what the sweeping leaves, and gives all the room back', async () => {
      const staying = [...besideCard(), erasure('cards/a')];
      await commitEach([...closedByCard(), ...staying]);
      expect(await text()).to.include('secret of Bob');
      const filtered = await drained(source.withoutClosed(store, store.snapshot()));
      await source.finishSweeping(store);
      expect(await everything(store)).to.deep.equal(filtered);
      expect(await fields()).to.have.deep.members(staying);
      expect(await text()).to.not.include('cards/a\\u001b');
      const problems = [];
      await source.audit(store, settings, (problem) => problems.push(problem));
      expect(problems).to.deep.equal([]);
    });

    it('sweeps an item of a set under both of its keys', async () => {
      const [list, item] = [`${root}/cards`, `${root}/cards/x~item`];
      const at = (soul, key) => signedField({ soul, key, value: 'secret', pair: alice });
      const mark = erasureAt(alice, 'cards/x', alice, undefined, { key: item });
      await commitEach([at(list, item), at(list, 'x~item'), at(item, 'title'), mark]);
      await source.finishSweeping(store);
      expect(await fields()).to.deep.equal([mark]);
    });

    it('goes on after it was broken off, and lets a small erasure pass a large one', async () => {
      const large = times(1000, (n) => plain(`${root}/large/${n % 10}`, `k${n}`, '{}'));
      await putBare([...large, own('small/a', 'secret')]);
      const marks = [erasure('large'), erasure('small')];
      await commit([marks[0]]);
      const steps = source.sweepErased(store);
      await steps.next();
      await commit([marks[1]]);
      while ((await text()).includes('secret')) await steps.next();
      expect((await fields()).length).to.be.within(100, 900);

      await source.finishSweeping(store);
      expect(await fields()).to.deep.equal(marks);
      expect(await drained(source.sweepErased(store))).to.deep.equal([]);
    });

    it('finds the odd and expiring souls that an earlier release stored', async () => {
      const odd = (key) => signedField({ soul: `id${root}.`, key, value: 'secret', pair: alice });
      const [fresh, marks] = [plain('a<?60', 'fresh', 'v', Date.now()), [erasure('a'), erasure('b')]];
      await putBare([odd('a'), odd('b'), plain('a<?60', 'old', 'secret'), fresh]);
      await commit([marks[0]]);
      await drained(source.sweepErased(store));
      await source.finishSweeping(store);
      await commit([marks[1]]);
      await source.finishSweeping(store);
      expect(await fields()).to.have.deep.members([fresh, ...marks]);
    });

    it('deletes a renewed field of an expiring soul at its later date', async () => {
      const now = Date.now();
      await commitEach([plain('a<?60', 'k', 1, now - 30_000), plain('a<?60', 'k', 2, now)]);
      await drained(source.sweepExpired(store, now + 31_000));
      expect(await fields()).to.deep.equal([plain('a<?60', 'k', 2, now)]);
      await drained(source.sweepExpired(store, now + 61_000));
      expect(await everything(store)).to.deep.equal([]);
      expect(await usageOf(store, ['public'])).to.deep.equal([0]);
    });
  });
}
