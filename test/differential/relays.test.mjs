// The same seeded messages at a stock relay and at the ready relay, with stock clients. SEED and COUNT choose them.
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { read } from '../ready/helpers.mjs';
import { pairs, SEA } from '../support/peers.mjs';
import { peerProcess, relayProcess } from '../support/processes.mjs';
import { graphOf, rawCertificate, signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { sorted } from '../transfer/helpers.mjs';

const FIRST = Number(process.env.SEED ?? 1);
const COUNT = Number(process.env.COUNT ?? 3);

const [owner, guest, stranger] = await pairs(3);
const cert = rawCertificate({ c: guest.pub, w: { '*': 'inbox' } }, owner);
const [INBOX, PROFILE] = ['inbox', 'profile'].map((name) => `~${owner.pub}/${name}`);
const PUBLIC = ['a', 'a/b', 'ab', 'é'];
const SOULS = [...PUBLIC, INBOX, PROFILE, '#hashed', '~@name'];
const hash = await SEA.work('v', null, null, { name: 'SHA-256' });

const key = fc.constantFrom('a', 'ab', 'abc', 'b', 'b c', 'c', '10', '11', '9', 'é');
/** For a prefix that is itself a key, stock gives that field alone. */
const prefix = fc.constantFrom('1', 'b ', 'z');
const value = fc.oneof(
  fc.constantFrom('', 'x', 'y', '"', '\n', '😀', true, false, null, { '#': 'a' }, { '#': 'ab' }),
  fc.integer({ min: -20, max: 20 }),
);
/** Few dates, so that many writes tie or come late. */
const state = fc.integer({ min: 1, max: 6 }).map((n) => 1e12 + n);
const signed = (soul, pair, under) =>
  fc.record({ key, value, state }).map((field) => ({ ...field, soul, pair, cert: under }));
const fixed = (soul, name, values) =>
  fc.record({ soul: fc.constant(soul), key: fc.constant(name), value: fc.constantFrom(...values), state });
const unsigned = fc.record({ soul: fc.constantFrom(...PUBLIC), key, value, state });

/** Stock GUN drops what follows a bad field in a message, so one that may be bad travels alone. */
const put = fc.oneof(
  { weight: 4, arbitrary: fc.array(unsigned, { minLength: 1, maxLength: 4 }) },
  { weight: 2, arbitrary: fc.tuple(signed(PROFILE, owner)) },
  { weight: 2, arbitrary: fc.tuple(signed(INBOX, guest, cert)) },
  fc.tuple(signed(PROFILE, stranger)),
  fc.tuple(fixed('#hashed', hash, ['v', 'other'])),
  fc.tuple(fixed('~@name', `~${owner.pub}`, [{ '#': `~${owner.pub}` }, { '#': 'other' }])),
);
const keys = fc.oneof(
  key,
  fc.record({ '=': key }),
  fc.record({ '*': prefix }),
  fc.record({ '>': key, '<': key, '-': fc.constant(1) }, { requiredKeys: ['>'] }),
);
/** Without a `%`, stock gives one field of a range, and the ready relay all of them. */
const query = fc.record({ '#': fc.constantFrom(...SOULS), '.': keys, '%': fc.constant(100_000) });

function scriptOf(seed) {
  const puts = fc.sample(put, { seed, numRuns: 80, unbiased: true });
  return {
    puts: puts.map((fields) => graphOf(fields.map((field) => (field.pair ? signedField(field) : field)))),
    queries: [
      ...fc.sample(query, { seed, numRuns: 40, unbiased: true }),
      ...SOULS.map((soul) => ({ '#': soul })),
    ],
  };
}

/** Sends the puts, past a stock client that has subscribed. */
async function outcomeAt(relay, { puts }) {
  const subscriber = await peerProcess(relay, undefined, { plugin: false });
  await subscriber.call('follow', [...SOULS, 'last']);
  const writer = await connect(relay);
  // Stock answers neither an outdated put nor every refused one, so a put that takes as long to check follows each.
  for (const [n, graph] of puts.entries()) {
    writer.send({ '#': `put-${n}-`, put: graph });
    await writer.put(signedField({ soul: `${INBOX}/pace`, key: `k${n}`, value: n, pair: guest, cert }));
  }
  await writer.put({ soul: 'last', key: 'k', value: 1, state: 1 });
  await until(async () => (await subscriber.call('nodes', ['last'])).last);
  return { answers: puts.map((_, n) => writer.answersTo(`put-${n}-`)), subscriber };
}

/** Stock SEA writes an envelope's keys in an order of its own. */
async function answerAt(relay, get) {
  const client = await connect(relay);
  const fields = await read(client, get);
  client.socket.terminate();
  const parsed = (field) =>
    [INBOX, PROFILE].includes(field.soul) ? { ...field, value: JSON.parse(field.value) } : field;
  return sorted(fields).map(parsed);
}

describe('seeded messages', function () {
  this.timeout(120_000);
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    it(`look the same through the ready relay as through a stock one, with seed ${seed}`, async () => {
      const script = scriptOf(seed);
      const relays = await Promise.all([
        relayProcess({ plugin: false, until: 1 }),
        relayProcess({ ready: true }),
      ]);
      const [stock, ready] = await Promise.all(relays.map((relay) => outcomeAt(relay, script)));
      for (const [n, [answer]] of stock.answers.entries()) {
        expect(ready.answers[n].length, `answers to put ${n}`).to.be.above(0);
        if (answer)
          expect(Boolean(ready.answers[n][0].err), `put ${n} refused`).to.equal(Boolean(answer.err));
      }

      // Stock SEA checks each field in its own time.
      const views = () =>
        Promise.all([stock, ready].map(({ subscriber }) => subscriber.call('nodes', SOULS)));
      await until(async () => isDeepStrictEqual(...(await views()))).catch(() => {});
      const [expected, seen] = await views();
      expect(Object.keys(expected)).to.include.members([INBOX, PROFILE, ...PUBLIC]);
      expect(seen).to.deep.equal(expected);

      // After a restart stock answers from its disk alone, and not first from its memory.
      for (const { subscriber } of [stock, ready]) await subscriber.kill();
      await Promise.all(relays.map((relay) => relay.restart()));
      for (const get of script.queries) {
        const [fromStock, fromReady] = await Promise.all(relays.map((relay) => answerAt(relay, get)));
        expect(fromReady, JSON.stringify(get)).to.deep.equal(fromStock);
      }
    });
  }
});
