// Format 2 against a naive model. FC_SEED and FC_RUNS explore further.
import { expect } from 'chai';
import fc from 'fast-check';
import { certify, check, checkField, inspect } from '../../dist/index.js';
import { fieldAt, keyPair } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';

const settings = { seed: Number(process.env.FC_SEED ?? 2), numRuns: Number(process.env.FC_RUNS ?? 200) };
const [alice, bob, carol] = Array.from({ length: 3 }, keyPair);
const verdictOf = ({ ok, code }) => (ok ? 'ok' : code);

const small = fc.integer({ min: 0, max: 3 });
const scalar = fc.constantFrom(null, true, false, 0, 1, 2.5, 4, '', 'a', '😀😀', 'abcd');
const fieldRule = fc.oneof(
  fc.record(
    { type: fc.constant('string'), minLength: fc.constantFrom(0, 1), maxLength: small.map((n) => n + 1) },
    { requiredKeys: [] },
  ),
  fc.record(
    {
      type: fc.constantFrom('number', 'integer'),
      minimum: fc.constantFrom(0, 1),
      maximum: small.map((n) => n + 1),
    },
    { requiredKeys: [] },
  ),
  fc.record({ type: fc.constantFrom('boolean', 'link', ['link', 'string']) }),
  fc.record({ enum: fc.array(scalar, { minLength: 1, maxLength: 3 }) }),
  fc.record({ const: scalar }),
);
const fields = fc.dictionary(fc.constantFrom('a', 'b', '*'), fieldRule, { minKeys: 1, maxKeys: 3 });
const nested = (key) => ({ '#': `~${alice.pub}/box/${key}` });

function takes(all, key, value) {
  const rule = all[key] ?? all['*'];
  if (!rule) return value === null || value['#'] === nested(key)['#'];
  if ('const' in rule) return value === rule.const;
  if (rule.enum) return rule.enum.includes(value);
  if (value === null) return true;
  const types = [value['#'] ? 'link' : typeof value, Number.isInteger(value) && 'integer'];
  if (rule.type && ![rule.type].flat().some((type) => types.includes(type))) return false;
  if (typeof value === 'string')
    return !([...value].length < rule.minLength || [...value].length > rule.maxLength);
  return typeof value !== 'number' || !(value < rule.minimum || value > rule.maximum);
}

describe('format 2', () => {
  it("takes a value exactly if every link's fields do", () => {
    const value = fc.oneof(scalar, fc.constantFrom(nested('a'), nested('c'), { '#': 'elsewhere' }));
    const property = fc.asyncProperty(
      fields,
      fields,
      fc.constantFrom('a', 'b', 'c'),
      value,
      async (upper, lower, key, value) => {
        const parent = await certify(bob, { '*': 'box', fields: upper }, alice);
        const cert = await certify(carol, { '*': 'box', fields: lower }, bob, null, { parent });
        const ask = async (given, writer) =>
          verdictOf(await check({ cert: given, owner: alice, writer, path: `box/${key}`, value }));
        const expected = (...links) =>
          links.every((each) => takes(each, key, value)) ? 'ok' : 'outside-policy';
        expect([await ask(parent, bob), await ask(cert, carol)]).to.deep.equal([
          expected(upper),
          expected(upper, lower),
        ]);
      },
    );
    return fc.assert(property, settings);
  });

  it("takes a write exactly if each link's holder is in its group, or was at a historical write's date", async () => {
    const parent = await certify({ group: 'leads' }, 'box', alice);
    const cert = await certify({ group: 'team' }, 'box', bob, null, { parent });
    const entries = fc.array(fc.record({ value: fc.constantFrom(true, true, false, null), state: small }), {
      maxLength: 3,
    });
    const dated = entries.map((list) =>
      list.map(({ value, state }, at) => ({ value, state: 10 + state + at / 10 })),
    );
    const property = fc.asyncProperty(
      dated,
      dated,
      small,
      fc.boolean(),
      async (leads, team, date, history) => {
        const records = [
          ...leads.map((entry) => ({ ...entry, soul: `~${alice.pub}/leads`, key: bob.pub })),
          ...team.map((entry) => ({ ...entry, soul: `~${alice.pub}/team`, key: carol.pub })),
        ];
        const state = 10 + date;
        const latest = [leads, team].map((list) => list.toSorted((a, b) => a.state - b.state).at(-1));
        const admits = (entry) => entry.value === true || (history && state < entry.state);
        const expected = latest.includes(undefined)
          ? 'not-certificant'
          : latest.every(admits)
            ? 'ok'
            : 'revoked';
        const field = fieldAt(alice, 'box/a', 1, carol, cert, { state });
        expect(verdictOf(await checkField({ ...field, history, records }))).to.equal(expected);
      },
    );
    await fc.assert(property, settings);
  });

  it('refuses a bad rule or group at issue, and says what to give', async () => {
    const mistakes = [
      [{ fields: [] }, /"fields" as an object/],
      [{ fields: { a: 'string' } }, /field "a", give an object/],
      [{ fields: { a: { type: 'text' } } }, /"type" as one or more of/],
      [{ fields: { a: { maxlength: 1 } } }, /Did you mean "maxLength"/],
      [{ fields: { a: { maxLength: '1' } } }, /whole number/],
      [{ fields: { a: { type: 'string', maximum: 1 } } }, /needs the type number/],
      [{ fields: { a: { minimum: 2, maximum: 1 } } }, /lower limit/],
      [{ fields: { a: { type: 'string', enum: [1] } } }, /no value meets/],
      [{ feilds: {} }, /Did you mean "fields"/],
      [{ frozen: 'yes' }, /"frozen" as true or false/],
    ].map(([rule, advice]) => [bob, { '#': 'box', ...rule }, advice]);
    mistakes.push(
      [bob, { read: { '#': 'box', frozen: true } }, /belong in a write rule/],
      [{ group: 'certificates/blocked' }, 'box', /Give the group as a path/],
      [[{ group: 'a' }, bob], 'box', /a group alone/],
    );
    for (const [who, policy, advice] of mistakes) {
      const { code, message } = await failure(certify(who, policy, alice));
      expect(code).to.equal('malformed');
      expect(message).to.match(advice);
    }
  });

  it('is described by inspect, with what stock peers lack and what was not meant', async () => {
    const policy = ['members', { '#': 'log', frozen: true, fields: { text: {} } }];
    const info = await inspect(
      await certify({ group: 'members' }, policy, alice, null, { block: 'members' }),
    );
    expect(info).to.deep.include({ certificants: { group: 'members' }, write: policy });
    expect(info.stock.reasons).to.include.members(['a group', 'a "fields" rule', 'a "frozen" rule']);
    expect(info.warnings.join()).to.match(/also a blocklist.*every member can add.*none is "text"/);
    expect((await inspect(await certify({ group: 'members' }, 'box', alice))).warnings).to.deep.equal([]);
  });
});
