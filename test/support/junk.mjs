// fast-check generators of input that is nearly right, for the properties and the fuzzer.
import fc from 'fast-check';
import { graphOf, rawCertificate } from './signing.mjs';

const WORDS = [
  ...'# . : > < = * + ? ~ _ @ % m s c w r e wb rb a i n nb d p pw pr v pub any read write'.split(' '),
  ...['', 'a/b', 'a/*', '~a.b', '~@', '__proto__', 'constructor', 'toString', 'length', 'SEA{', '\x1b'],
];
const word = fc.constantFrom(...WORDS);

/** JSON whose keys and strings mean something to GUN, SEA or JavaScript. */
export const { jsonValue } = fc.letrec((tie) => ({
  jsonValue: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      word,
      fc.string(),
      fc.boolean(),
      fc.constant(null),
      fc.integer(),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
    ),
    fc.array(tie('jsonValue'), { maxLength: 4 }),
    fc.dictionary(word, tie('jsonValue'), { maxKeys: 4 }),
  ),
}));

/** `base` with a few keys replaced or added. */
export const altered = (base, keys = WORDS, value = jsonValue) =>
  fc
    .dictionary(fc.constantFrom(...keys), value, { minKeys: 1, maxKeys: 2 })
    .map((changes) => ({ ...base, ...changes }));

const BODY_KEYS = 'c w r e wb rb a i nb d p pw pr'.split(' ');

/** Some are signed by the issuer, so that junk also reaches the stages past the signature. */
export function junkCertificate(sample, issuer) {
  const signed = altered(sample.m, BODY_KEYS).map((body) => rawCertificate(body, issuer));
  const link = fc.oneof(signed, signed, altered(sample, ['m', 's', 'p']), jsonValue);
  return fc.oneof(
    link,
    link.map((raw) => `SEA${JSON.stringify(raw)}`),
    fc.array(fc.oneof(link, fc.constant(sample)), { maxLength: 3 }),
  );
}

export function junkEnvelope(field, owner) {
  const envelope = JSON.parse(field.value);
  const parts = fc.oneof(
    altered(envelope),
    junkCertificate(envelope['+'], owner).map((cert) => ({ ...envelope, '+': cert })),
    jsonValue,
  );
  const tuple = fc.tuple(
    fc.constant(field.soul),
    fc.constant(field.key),
    jsonValue,
    fc.oneof(fc.constant(field.state), jsonValue),
  );
  const legacy = fc.record({
    m: fc.oneof(jsonValue, tuple),
    s: fc.oneof(fc.constant(envelope['~']), jsonValue),
  });
  const value = fc.oneof(
    parts.map((given) => JSON.stringify(given)),
    legacy.map((given) => `SEA${JSON.stringify(given)}`),
    fc.nat(field.value.length).map((length) => field.value.slice(0, length)),
  );
  return value.map((text) => ({ ...field, value: text }));
}

const MESSAGE_KEYS = '# @ ## % >< put get ok err dam opt pid DBG $ _ out nts watch read'.split(' ');
const CONTROL_KEYS = 'op round reader relay serves nonce url certificates name owner err'.split(' ');

/** Wire messages. None asks the relay to dial. */
export function junkMessage(field, owner) {
  const put = graphOf([field]);
  const node = put[field.soul];
  const name = fc.oneof(
    word,
    fc.string(),
    fc.tuple(word, word).map((parts) => parts.join('')),
  );
  const publicField = fc.record({
    soul: name,
    key: name,
    state: fc.oneof(fc.nat(), jsonValue),
    value: jsonValue,
  });
  const publicPut = publicField.map(({ soul, key, state, value }) => ({
    [soul]: { _: { '#': soul, '>': { [key]: state } }, [key]: value },
  }));
  const query = { '#': field.soul, '.': field.key };
  const op = fc.constantFrom('hello', 'proof', 'challenge', 'welcome', 'forget', 'withheld');
  return fc.oneof(
    junkEnvelope(field, owner).map((junk) => ({ put: graphOf([junk]) })),
    altered(node).map((changed) => ({ put: { [field.soul]: changed } })),
    publicPut.map((graph) => ({ put: graph })),
    publicPut.chain((graph) => altered({ put: graph }, MESSAGE_KEYS)),
    altered({ put }, MESSAGE_KEYS),
    altered({ get: query }, MESSAGE_KEYS),
    fc.record({ get: altered(query, ['#', '.', '%', '-']), watch: fc.boolean() }),
    op.chain((chosen) => altered({ dam: 'certify', op: chosen, reader: owner.pub }, CONTROL_KEYS)),
    altered({ dam: '?' }, MESSAGE_KEYS),
    altered({}, MESSAGE_KEYS),
  );
}
