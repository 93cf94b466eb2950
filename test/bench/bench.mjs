// npm run bench [-- NAME… --runs N --keys N --writes N --connections N --owners N --writers N --nodes N
// --posts N --fields N --cases NAME,…].
// Compares the ready relay, the plugin, stock SEA and GUN with no checks.
import { rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { cleanUp } from '../support/cleanup.mjs';
import { readArguments } from './arguments.mjs';
import { blocking } from './blocking.mjs';
import { clusterBenchmarks } from './cluster.mjs';
import { certifiedWrites, inboxCertificate, newPair, writeSource } from './data.mjs';
import { dataFile, flood, inProcess, relaySeconds, startMeasured } from './drive.mjs';
import { encrypted } from './encrypted/encrypted.mjs';
import { erasing } from './erasing/erasing.mjs';
import { erasures } from './erasing/erasures.mjs';
import { feeds } from './feeds/feeds.mjs';
import { median, medians as mediansOf, times, whole } from './figures.mjs';
import { groups } from './groups.mjs';
import { hasChromium, readInChromium } from './in-chromium.mjs';
import { serverBenchmarks } from './server.mjs';
import { nodes } from './sizes/nodes.mjs';
import { owners } from './sizes/owners.mjs';
import { writers } from './sizes/writers.mjs';

const { values, positionals } = readArguments({
  runs: 3,
  rounds: 41,
  keys: 100_000,
  writes: 200_000,
  connections: 10_000,
  owners: 50_000,
  writers: 50_000,
  nodes: 2_000_000,
  posts: 200_000,
  fields: 1_000_000,
  cases: '',
});
const MODES = ['stock', 'unchecked', 'plugin'];
/** These take minutes each, so they run only by name. */
const LONG = [
  'scaling',
  'memory',
  'groups',
  'owners',
  'writers',
  'nodes',
  'feeds',
  'erasing',
  'erasures',
  'encrypted',
];

const medians = (modes, measure) => mediansOf(modes, values.runs, measure);

function printRates(title, count, seconds) {
  console.log(`\n${title}`);
  for (const [mode, taken] of Object.entries(seconds)) {
    const ratios = `${times(seconds.stock / taken).padStart(7)} stock ${times(seconds.unchecked / taken).padStart(7)} unchecked`;
    console.log(`  ${mode.padEnd(10)} ${whole(count / taken).padStart(7)}/s ${ratios}`);
  }
}

async function inCore(request) {
  const bundle = fileURLToPath(new URL('../../dist/bench.js', import.meta.url));
  const entry = fileURLToPath(new URL('guarded.mjs', import.meta.url));
  await build({
    entryPoints: [entry],
    outfile: bundle,
    bundle: true,
    platform: 'node',
    packages: 'external',
    target: 'es2022',
  });
  return inProcess('core.mjs', { ...request, bundle }).finally(() => rmSync(bundle));
}

const benchmarks = {
  async relay() {
    const next = writeSource({});
    const batches = { cold: next(8000), warm: next(8000) };
    const modes = [...MODES, 'command'];
    const warmRuns = Object.fromEntries(modes.map((mode) => [mode, []]));
    const cold = await medians(modes, async (mode) => {
      const { url } = await startMeasured(mode);
      const seconds = await flood(url, batches.cold, mode);
      warmRuns[mode].push(await flood(url, batches.warm, mode).finally(cleanUp));
      return seconds;
    });
    const warm = Object.fromEntries(modes.map((mode) => [mode, median(warmRuns[mode])]));
    printRates(
      'A new relay with disk storage: 8,000 certified writes, 50 writers, 4,000 in flight',
      8000,
      cold,
    );
    printRates('The same relay, warm: the next 8,000', 8000, warm);
  },

  ...serverBenchmarks,
  blocking,
  ...clusterBenchmarks,
  groups,
  owners,
  writers,
  nodes,
  feeds,
  erasing,
  erasures,
  encrypted,

  async writer() {
    const [owner, pair, count] = [newPair(), newPair(), 4000];
    const request = {
      job: 'writer',
      owner: owner.pub,
      pair,
      cert: `SEA${JSON.stringify(inboxCertificate(owner, pair))}`,
      count,
    };
    for (const shape of ['nested', 'flat']) {
      const given = { ...request, isFlat: shape === 'flat' };
      const measure = async (mode) =>
        (await inProcess('worker.cjs', { ...given, mode, file: dataFile() }).finally(cleanUp)).seconds;
      printRates(
        `A writer's own certified puts: 4,000 ${shape} puts, acknowledged by its disk`,
        count,
        await medians(MODES, measure),
      );
    }
  },

  async reader() {
    const fields = certifiedWrites({ count: 10_000 });
    const { url } = await inProcess('worker.cjs', { job: 'relay', mode: 'plugin' });
    await flood(url, fields);
    const request = {
      job: 'reader',
      url,
      souls: [...new Set(fields.map(({ soul }) => soul))],
      count: fields.length,
    };
    const onNode = async (mode) => (await inProcess('worker.cjs', { ...request, mode })).seconds;
    printRates('A new reader on Node: 10,000 certified fields', fields.length, await medians(MODES, onNode));
    if (!hasChromium)
      return console.log('\nNo Chromium: install it, or set CHROMIUM, to measure the browser.');
    printRates(
      'The same in Chromium',
      fields.length,
      await medians(MODES, (mode) => readInChromium({ ...request, mode })),
    );
  },

  async authorize() {
    const rates = await inCore({ job: 'authorize', count: 8000 });
    console.log('\nVerifying and authorizing one write under a known certificate, 64 in flight');
    for (const [name, rate] of Object.entries(rates)) {
      const ratios = `${times(rate / rates.rawSync)} raw synchronous  ${times(rate / rates.rawPool)} raw on the thread pool`;
      console.log(`  ${name.padEnd(10)} ${whole(rate).padStart(7)}/s   ${ratios}`);
    }
  },

  async records() {
    const { 10: few, 100_000: many } = await inCore({ job: 'records', count: 8000, many: 100_000 });
    console.log('\nWrites under an issuer with that many revocations and as many blocked keys');
    console.log(`  10: ${whole(few)}/s   100,000: ${whole(many)}/s   time per write ${times(few / many)}`);
  },

  async scaling() {
    console.log('\nHow relay time grows with ten times the load');
    const steps = {
      'writes, 4,000 to 40,000': [{ count: 4000 }, { count: 40_000 }],
      'writers, 50 to 500': [{ count: 8000 }, { count: 8000, writers: 500 }],
      'certificates, 50 to 500': [{ count: 8000 }, { count: 8000, certificates: 500 }],
    };
    for (const [name, sizes] of Object.entries(steps)) {
      const seconds = [];
      for (const fields of sizes.map(certifiedWrites))
        seconds.push(await medians(['unchecked', 'plugin'], (mode) => relaySeconds(mode, fields)));
      const growth = (mode) => `${mode} ${times(seconds[1][mode] / seconds[0][mode])}`;
      console.log(`  ${name.padEnd(24)} ${growth('unchecked')}   ${growth('plugin')}`);
    }
  },

  async memory() {
    const { heap, rss } = await inCore({ job: 'memory', count: values.keys });
    console.log(
      `\nMemory growth in MiB, after each tenth of ${whole(values.keys)} distinct keys and certificates`,
    );
    console.log(`  heap      ${heap.map(whole).join(' ')}\n  resident  ${rss.map(whole).join(' ')}`);
  },
};

const usual = Object.keys(benchmarks).filter((name) => !LONG.includes(name));
const unknown = positionals.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown)
  throw new Error(`No benchmark "${unknown}". Choose from: ${Object.keys(benchmarks).join(', ')}.`);
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}; medians of ${values.runs} runs`);
for (const name of positionals.length ? positionals : usual) await benchmarks[name](values).finally(cleanUp);
