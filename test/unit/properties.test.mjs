// Seeded properties. FC_SEED and FC_RUNS explore further.
import { expect } from 'chai';
import fc from 'fast-check';
import { certify, CertifyError, check, checkField, CODES, inspect } from '../../dist/index.js';
import { pairs, startRelay } from '../support/peers.mjs';
import { junkCertificate, junkEnvelope, jsonValue } from '../support/junk.mjs';
import { fieldAt, graphOf, onWire, rawCertificate } from '../support/signing.mjs';

const settings = (numRuns) => ({
  seed: Number(process.env.FC_SEED ?? 20_260_101),
  numRuns: Number(process.env.FC_RUNS ?? numRuns),
});
const holds = (numRuns, ...rest) => fc.assert(fc.asyncProperty(...rest), settings(numRuns));
const [alice, bob, ...others] = await pairs(5);

const segment = fc.constantFrom('a', 'a', 'ab', 'b', 'certificates', bob.pub);
const path = fc.array(segment, { minLength: 1, maxLength: 3 }).map((keys) => keys.join('/'));
const prefix = fc.oneof(path, fc.constantFrom('a/', 'cert'));
const lex = fc.oneof(
  fc.record({ '=': path }),
  fc.record({ '*': prefix }),
  fc.record({ '>': path, '<': path }),
  fc.record({ '>': path }),
  fc.record({ '<': path }),
);
const pattern = fc.oneof(path, lex);
const plus = fc.record({ '+': fc.constant('*') }, { requiredKeys: [] });
const merge = (...parts) => fc.tuple(...parts).map((all) => Object.assign({}, ...all));
const stockRule = merge(
  fc.oneof(
    lex,
    fc.record({ '#': pattern }),
    fc.record({ '.': pattern }),
    fc.record({ '#': pattern, '.': pattern }),
  ),
  plus,
);
const anyRule = fc.oneof(
  stockRule,
  path,
  fc.constant('*'),
  path.map((above) => ({ '?': `${above}/*` })),
  merge(fc.record({ '#': pattern, '.': pattern, '*': prefix }), plus),
);
const policy = fc.array(anyRule, { minLength: 1, maxLength: 3 });

/** The design's table of rules, written out plainly, with GUN's own matcher for patterns. */
function model(rule, location) {
  const keys = location.split('/');
  const [above, key] = [keys.slice(0, -1).join('/'), keys.at(-1)];
  const records = keys[0] === 'certificates';
  const under = (place) => `${location}/`.startsWith(`${place}/`);
  const spelled = (given) => {
    const parts =
      typeof given === 'string'
        ? [given]
        : '>' in given || '<' in given
          ? [given['>'], given['<']]
          : [given['='] ?? given['*']];
    return !records || parts.every((part) => part?.startsWith('certificates'));
  };
  if (typeof rule === 'string') return rule === '*' ? !records : under(rule);
  if (rule['+'] && !location.includes(bob.pub)) return false;
  if (rule['?']) return under(rule['?'].replace('*', bob.pub));
  const { '#': onPath, '.': onKey } = rule;
  if (!onPath && !onKey) return String.match(location, rule) && spelled(rule);
  if (rule['*'] && location.startsWith(rule['*']) && spelled(rule['*'])) return true;
  if (!onPath) return String.match(key, onKey) && !records;
  if (!spelled(onPath)) return false;
  return onKey
    ? String.match(above, onPath) && String.match(key, onKey)
    : String.match(above, onPath) || String.match(location, onPath);
}

const allows = async (cert, writer, location, more) =>
  (await check({ cert, owner: alice, writer, path: location, ...more })).ok;

describe('the policy matcher', () => {
  it('agrees with a naive model', () =>
    holds(400, policy, fc.array(path, { minLength: 8, maxLength: 8 }), async (rules, locations) => {
      const cert = await certify(bob, rules, alice);
      for (const location of locations) {
        expect(await allows(cert, bob, location), location).to.equal(
          rules.some((rule) => model(rule, location)),
        );
      }
    }));

  it('permits every link on the way to a place that it covers', () =>
    holds(400, policy, path, async (rules, location) => {
      const cert = await certify(bob, rules, alice);
      const keys = (await allows(cert, bob, location)) ? location.split('/') : [];
      for (let length = 1; length < keys.length; length++) {
        const way = keys.slice(0, length).join('/');
        const link = fieldAt(alice, way, { '#': `~${alice.pub}/${way}` }, bob, cert, { state: 1 });
        expect((await checkField(link)).message).to.equal(undefined);
      }
    }));

  it("differs from stock SEA's real verdicts only as documented", async () => {
    const { gun } = await startRelay({ certify: false, until: 1 });
    const outcomes = new Set();
    let state = 1000;
    await holds(300, stockRule, path, async (rule, location) => {
      const field = fieldAt(alice, location, 'x', bob, await certify(bob, rule, alice), { state: state++ });
      const ack = await new Promise((done) =>
        gun._.on('out', { '#': gun._.ask(done), put: graphOf([field]) }),
      );
      const [stock, plugin] = [!ack.err, (await checkField(field)).ok];
      outcomes.add(`${stock} ${plugin}`);
      if (stock === plugin) return;
      expect(stock, 'the plugin allows more than stock').to.equal(true);
      const plusAtTopLevel = rule['+'] && !location.includes('/') && !location.includes(bob.pub);
      const keyIgnored = rule['#'] && rule['.'] && String.match(location, rule['#']);
      expect(Boolean(plusAtTopLevel || keyIgnored || location.startsWith('certificates'))).to.equal(true);
    });
    expect([...outcomes]).to.include.members(['true true', 'false false']);
  });
});

describe('a chain', () => {
  it('allows exactly what each of its links allows', () => {
    const time = fc.option(fc.integer({ min: 10, max: 20 }), { nil: undefined, freq: 2 });
    const link = fc.record({
      rules: fc.oneof(policy, fc.constant('*'), fc.constant('a')),
      expiry: time,
      notBefore: fc.option(fc.integer({ min: 5, max: 10 }), { nil: undefined, freq: 2 }),
      bound: fc.boolean(),
    });
    return holds(
      300,
      fc.array(link, { minLength: 2, maxLength: 4 }),
      path,
      fc.integer({ min: 6, max: 14 }),
      async (links, location, at) => {
        const holders = [bob, ...others];
        const chain = [];
        let each = true;
        for (const [n, { rules, bound, ...times }] of links.entries()) {
          const options = { ...times, delegate: 'any', parent: bound && n ? [...chain] : undefined };
          chain.push(await certify(holders[n], rules, holders[n - 1] ?? alice, null, options));
          each &&= await allows(await certify(holders[n], rules, alice, null, times), holders[n], location, {
            at,
          });
        }
        expect(await allows(chain, holders[links.length - 1], location, { at })).to.equal(each);
      },
    );
  });
});

describe('a change to a signed part', () => {
  it('of an envelope or its certificates is refused', async () => {
    const parent = await certify(others[0], 'a', alice, null, { expiry: 4e12, block: others[1] });
    const cert = await certify(bob, { '*': 'a' }, others[0], null, { parent });
    const field = fieldAt(alice, 'a/b', 'some text', bob, cert);
    expect((await checkField(field)).ok).to.equal(true);
    const meaning = (text) => {
      try {
        const bytes = (key, value) =>
          key === 's' || key === '~' ? Buffer.from(value, 'base64').toString('hex') : value;
        return JSON.stringify(JSON.parse(text, bytes));
      } catch {
        return text;
      }
    };
    const edit = fc.record({
      at: fc.nat(field.value.length - 1),
      cut: fc.nat(2),
      add: fc.string({ maxLength: 2 }),
    });
    await holds(2000, edit, async ({ at, cut, add }) => {
      const value = field.value.slice(0, at) + add + field.value.slice(at + cut);
      fc.pre(meaning(value) !== meaning(field.value));
      expect((await checkField({ ...field, value })).ok).to.equal(false);
    });
  });

  it("of a field's place or date is refused", async () => {
    const field = fieldAt(alice, 'a/b', 'text', bob, await certify(bob, '*', alice));
    const text = fc.string({ minLength: 1 });
    const change = fc.oneof(
      text.map((more) => ({ soul: field.soul + more })),
      text.map((more) => ({ key: field.key + more })),
      fc.integer({ min: 1, max: 1e6 }).map((less) => ({ state: field.state - less / 100 })),
    );
    await holds(
      300,
      change,
      async (changed) =>
        expect((await checkField({ ...field, ...changed })).code).to.equal('bad-signature') && true,
    );
  });
});

describe('the parsers', () => {
  /** `unavailable` is what an unexpected exception becomes, so it counts as a failure here. */
  const CODED = CODES.filter((code) => code !== 'unavailable');
  async function expectCoded(work) {
    const outcome = await work.catch((error) => (expect(error).to.be.instanceOf(CertifyError), error));
    if (outcome.code !== undefined) expect(CODED).to.include(outcome.code);
  }
  const sample = onWire(rawCertificate({ c: bob.pub, w: 'a' }, alice));

  it('give any certificate a result or a coded refusal', () =>
    holds(1000, fc.oneof(fc.anything({ withBigInt: true }), junkCertificate(sample, alice)), async (cert) => {
      await expectCoded(inspect(cert));
      await expectCoded(check({ cert, owner: alice, writer: bob, path: 'a/b' }));
    }));

  it('give any envelope a verdict with a code', () =>
    holds(
      1000,
      junkEnvelope(fieldAt(alice, 'a/b', 'x', bob, sample), alice),
      fc.boolean(),
      (field, history) => expectCoded(checkField({ ...field, history })),
    ));

  it('give any arguments of certify a certificate or a coded refusal', () => {
    const anything = fc.oneof(
      jsonValue,
      fc.anything({ withBigInt: true, withDate: true, withSparseArray: true }),
    );
    const options = fc.dictionary(
      fc.constantFrom('expiry', 'notBefore', 'block', 'raw', 'parent', 'delegate'),
      anything,
      { maxKeys: 2 },
    );
    return holds(
      1000,
      fc.oneof(fc.constant(bob), anything),
      fc.oneof(policy, anything),
      options,
      (who, rules, given) => expectCoded(certify(who, rules, alice, null, given)),
    );
  });
});
