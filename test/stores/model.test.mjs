// Every store against a plain list of entries, with names that are hard to keep and to order.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { source } from './bundle.mjs';
import { everything, KINDS, usageOf } from './helpers.mjs';

const { accountsOf, bytesOf, openStore } = source;
const plain = (value) => JSON.parse(JSON.stringify(value));
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

const unit = fc.constantFrom(...'ab\0\x7f\x80é\u07ff\u0800\ue000\uffff', '\ud83d', '\ude00');
const short = fc.string({ unit, maxLength: 2 });
// These lengths lie around the places where LMDB's and PostgreSQL's names are cut.
const stem = fc.constantFrom(0, 0, 0, 88, 89, 599, 600, 299, 688, 899, 900, 1199, 2500);
const name = fc.tuple(fc.constantFrom('a', '\uffff'), stem, short).map(([a, n, end]) => a.repeat(n) + end);
const soul = fc.oneof(
  fc.constantFrom('node', '~al.ice/bob', '~al.ice/bob', `~al.ice/${'b'.repeat(900)}`),
  name,
);
const certificate = fc.constantFrom('{"m":1}', '{"m":"bob"}', '\ude00"\ud83d', '');
const writer = fc.constantFrom('bob', 'al.ice', '\ud83d', '');
const text = fc.array(fc.oneof(short, certificate, writer), { maxLength: 4 }).map((parts) => parts.join(''));
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0);
const erasure = text.map((rest) => `{"!":"${rest}`);
const value = fc.oneof(
  text,
  text,
  erasure,
  erasure,
  number,
  fc.constantFrom(null, true, false),
  fc.record({ '#': name }),
);
const entry = fc
  .record({
    soul,
    key: fc.oneof(short, name),
    state: number,
    value,
    isRecord: fc.boolean(),
    writer: maybe(writer),
    certificate: maybe(certificate),
    origin: maybe(short),
  })
  .map(plain);
const bound = maybe(fc.oneof(short, name));
const span = fc.record(
  { prefix: bound, from: bound, to: bound, after: bound, reverse: fc.boolean() },
  { requiredKeys: [] },
);
const size = fc.record({ count: fc.constantFrom(1, 3, 99), bytes: fc.constantFrom(1, 700, Infinity) });
const step = fc.record({
  entries: fc.uniqueArray(entry, { selector: ({ soul, key }) => JSON.stringify([soul, key]), maxLength: 12 }),
  reads: fc.array(fc.record({ span, size, after: fc.nat(30) }), { minLength: 3, maxLength: 6 }),
});

const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const isErasure = ({ soul, value }) => soul.startsWith('~') && String(value).startsWith('{"!":"');
const isAt = (a) => (b) => a.soul === b.soul && a.key === b.key;

function inSpan(items, nameOf, { prefix = '', from, to, after, reverse }) {
  const found = items.filter((item) => {
    const name = nameOf(item);
    const isPast = after === undefined || (reverse ? name < after : name > after);
    return name.startsWith(prefix) && !(name < from) && !(to !== undefined && name > to) && isPast;
  });
  return found.sort((a, b) => order(nameOf(a), nameOf(b)) * (reverse ? -1 : 1));
}

function page(entries, { count, bytes }) {
  const before = (at) => entries.slice(0, at).reduce((sum, each) => sum + bytesOf(each), 0);
  return entries.filter((_, at) => at < count && before(at) < bytes);
}

async function compare(store, model, reads) {
  const souls = [...new Set(model.map(({ soul }) => soul))];
  for (const { span, size, after } of reads) {
    assert.deepEqual(await store.souls(span, size.count), inSpan(souls, String, span).slice(0, size.count));
    for (const soul of souls) {
      const node = model.filter((each) => each.soul === soul);
      const expected = inSpan(node, ({ key }) => key, span);
      assert.deepEqual(await store.fields(soul, span, size), page(expected, size));
      const others = expected.filter((each) => !isErasure(each));
      assert.deepEqual(
        await store.fields(soul, { ...span, withoutErasures: true }, size),
        page(others, size),
      );
    }
    const later = model.filter(({ sequence }) => sequence > after);
    const records = later.filter(({ isRecord }) => isRecord);
    assert.deepEqual(await store.changes(after, size), page(later, size));
    assert.deepEqual(await store.changes(after, size, 'records'), page(records, size));
  }
  const sorted = model.toSorted((a, b) => order(a.soul, b.soul) || order(a.key, b.key));
  assert.deepEqual(await everything(store), sorted);
  assert.deepEqual(await store.get(model), model);
  assert.equal((await store.stats()).fields, model.length);

  const accounts = ['public', 'writer bob', 'writer al.ice', 'writer \ud83d', 'owner al.ice'];
  const used = (account) =>
    model.reduce((sum, each) => sum + (accountsOf(each).includes(account) ? bytesOf(each) : 0), 0);
  assert.deepEqual(await usageOf(store, accounts), accounts.map(used));
}

for (const { name, place, needs, modelRuns = 60 } of KINDS) {
  describe(`the ${name} store, against a model`, () => {
    needs?.();
    it('answers every read as a plain list of its entries would', async () => {
      const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 8 }), async (steps) => {
        const store = await openStore(await place());
        let model = [];
        let sequence = 0;
        try {
          for (const { entries, reads } of steps) {
            const expected = entries.map((each) => ({ ...each, sequence: ++sequence }));
            const decide = (present) => {
              assert.deepEqual(
                present,
                entries.map((each) => model.find(isAt(each))),
              );
              return { entries };
            };
            assert.deepEqual(await store.update({ addresses: entries, decide }), expected);
            model = [...model.filter((each) => !entries.some(isAt(each))), ...expected];
            await compare(store, model, reads);
          }
        } finally {
          await store.close();
        }
      });
      await fc.assert(property, { numRuns: modelRuns, endOnFailure: true });
    }).timeout(180_000);
  });
}
