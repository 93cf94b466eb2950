// Measurements of the pipeline alone, in a process of their own. Started by bench.mjs with --expose-gc.
import { createHash, createPublicKey, verify } from 'node:crypto';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { CompactSign, compactVerify, generateKeyPair } from 'jose';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { inboxCertificate, newPair } from './data.mjs';

const IN_FLIGHT = 64;
const require = createRequire(import.meta.url);

/** Runs `count` steps with a fixed number in flight, and returns the steps a second. */
async function rate(count, step) {
  let next = 0;
  const began = performance.now();
  const lane = async () => {
    while (next < count) if (!(await step(next++))) throw new Error('A step failed.');
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
  return (count * 1000) / (performance.now() - began);
}

/** The median rate of each contender. They take turns, so that a busy moment does not fall on one alone. */
async function race(count, contenders) {
  const rates = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < 9; round++) {
    for (const [name, step] of Object.entries(contenders)) rates[name].push(await rate(count, step));
  }
  return Object.fromEntries(Object.entries(rates).map(([name, all]) => [name, all.sort((a, b) => a - b)[4]]));
}

/** Each call gets a copy of its text, as it would from a socket, so that no hash of it is cached. */
const LIVE = { source: 'peer', carrier: 'put' };

function judging(guard, owner, fields) {
  const texts = fields.map(({ value }) => Buffer.from(value));
  return async (n) => {
    const at = n % fields.length;
    const field = { ...fields[at], value: texts[at].latin1Slice() };
    return (await guard.pipeline.judge(field, owner.pub, { now: Date.now(), origin: LIVE })).ok;
  };
}

const writesUnder = (owner, writer, cert) =>
  Array.from({ length: 500 }, (_, n) => fieldAt(owner, `inbox/k${n}`, `message ${n}`, writer, cert));

const jobs = {
  async authorize({ guarded, count }) {
    const { certify } = require('../../dist/index.js');
    const [owner, ...holders] = Array.from({ length: 9 }, newPair);
    const chain = [];
    for (const [n, holder] of holders.entries()) {
      chain.push(
        await certify(holder, 'inbox', holders[n - 1] ?? owner, null, { parent: chain.at(-1), expiry: 4e12 }),
      );
    }
    const guard = guarded();
    const [field] = writesUnder(owner, holders[0], chain[0]);
    const envelope = JSON.parse(field.value);
    const text = JSON.stringify({ '#': field.soul, '.': field.key, ':': envelope[':'], '>': field.state });
    const [digest, signature] = [
      createHash('sha256').update(text).digest(),
      Buffer.from(envelope['~'], 'base64'),
    ];
    const [x, y] = holders[0].pub.split('.');
    const key = {
      key: createPublicKey({ key: { kty: 'EC', crv: 'P-256', x, y }, format: 'jwk' }),
      dsaEncoding: 'ieee-p1363',
    };
    const verifyOnPool = promisify(verify);
    const es256 = await generateKeyPair('ES256');
    const token = await new CompactSign(Buffer.from(text))
      .setProtectedHeader({ alg: 'ES256' })
      .sign(es256.privateKey);

    return race(count, {
      rawSync: () => verify('sha256', digest, key, signature),
      rawPool: () => verifyOnPool('sha256', digest, key, signature),
      jose: () => compactVerify(token, es256.publicKey),
      oneLink: judging(guard, owner, writesUnder(owner, holders[0], chain[0])),
      eightLinks: judging(guard, owner, writesUnder(owner, holders[7], chain[7])),
    });
  },

  async records({ guarded, count, many }) {
    const contenders = {};
    for (const size of [10, many]) {
      const [guard, owner, writer] = [guarded(), newPair(), newPair()];
      const id = (n) => createHash('sha256').update(String(n)).digest('hex');
      for (let from = 0; from < size; from += 1000) {
        const numbers = Array.from({ length: Math.min(1000, size) }, (_, n) => from + n);
        const paths = numbers.flatMap((n) => [`certificates/revoked/${id(n)}`, `list/${newPair().pub}`]);
        const put = graphOf(paths.map((path) => fieldAt(owner, path, true, owner)));
        await new Promise((done) => guard.root.on('in', { '#': guard.root.ask(done), put }));
      }
      if (guard.handle.stats().accepted !== 2 * size) throw new Error('Some records were refused.');
      contenders[size] = judging(
        guard,
        owner,
        writesUnder(owner, writer, inboxCertificate(owner, writer, 0, { wb: 'list' })),
      );
    }
    return race(count, contenders);
  },

  /** Each key writes once, then issues the next key's certificate, so that issuers are all distinct too. */
  async memory({ guarded, count }) {
    const guard = guarded();
    const measure = async () => {
      for (let n = 0; n < 3; n++) await new Promise((done) => setTimeout(done, 50, globalThis.gc()));
      const { heapUsed, external, rss } = process.memoryUsage();
      return { heap: heapUsed + external, rss };
    };
    let last = newPair();
    const step = async () => {
      const [owner, writer] = [last, (last = newPair())];
      const field = fieldAt(owner, 'inbox/k', 'message', writer, inboxCertificate(owner, writer));
      return (await guard.pipeline.judge(field, owner.pub, { now: Date.now(), origin: LIVE })).ok;
    };
    const before = await measure();
    const samples = [];
    for (let part = 0; part < 10; part++) {
      await rate(count / 10, step);
      samples.push(await measure());
    }
    const growth = (name) => samples.map((sample) => (sample[name] - before[name]) / 2 ** 20);
    return { heap: growth('heap'), rss: growth('rss') };
  },
};

process.once('message', async ({ job, bundle, ...given }) =>
  process.send(await jobs[job]({ ...given, ...require(bundle) })),
);
process.on('disconnect', () => process.exit());
