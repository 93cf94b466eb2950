// node scripts/test.mjs [--suite NAME]… [--jobs N] [--brief] [--save-times] [FILE_OR_FOLDER…]
// Runs test files side by side, the longest first. It does not build, since the files share dist/.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { relative, sep } from 'node:path';
import { parseArgs } from 'node:util';
import { hasPostgres } from '../test/support/relays/postgres.mjs';
import { runMocha, sideBySide } from './mocha-process.mjs';
import { isWithin, SUITES } from './suites.mjs';

const TIMES = 'test/times.json';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    suite: { type: 'string', multiple: true },
    // Tests wait about as much as they work, so two of them share a core.
    jobs: { type: 'string', default: String(Math.min(2 * availableParallelism(), 12)) },
    brief: { type: 'boolean' },
    'save-times': { type: 'boolean' },
  },
});

function quit(reason) {
  console.error(reason);
  process.exit(2);
}

function chooseRuns() {
  const paths = positionals.map((path) => relative('.', path).replaceAll(sep, '/'));
  const suites = options.suite ?? (paths.length > 0 ? ['main', 'long'] : ['main']);
  for (const name of suites)
    if (!SUITES[name]) quit(`There is no suite "${name}". Choose from ${Object.keys(SUITES).join(', ')}.`);
  const all = suites.flatMap((name) => SUITES[name]());
  for (const path of paths)
    if (!all.some(({ file }) => isWithin(file, path)))
      quit(`No test of ${suites.join(' or ')} is in ${path}.`);
  const runs = all.filter(({ file }) => paths.length === 0 || paths.some((path) => isWithin(file, path)));
  const others = runs.filter(({ relay }) => relay !== 'postgres');
  return others.length === runs.length || hasPostgres() ? runs : others;
}

const nameOf = ({ file, relay, titles }) => file + (relay ? ` (${relay})` : '') + (titles ? ' (long)' : '');

const counts = ({ passed, failed, skipped }) => `${passed} passing, ${failed} failing, ${skipped} pending`;

const lineOf = (result) =>
  `${result.failed ? 'FAIL' : 'ok  '} ${result.seconds.toFixed(1).padStart(6)} s  ${result.name}: ${counts(result)}`;

function flagsOf({ titles, exceptTitles }) {
  if (exceptTitles) return ['--grep', exceptTitles, '--invert'];
  return titles ? ['--grep', titles] : [];
}

const jobs = Number(options.jobs);
if (!Number.isInteger(jobs) || jobs < 1) quit('--jobs takes a whole number above 0.');

// A file that has never been timed may be long, so it starts early. The size breaks ties.
const times = JSON.parse(readFileSync(TIMES, 'utf8'));
const expectedSeconds = (run) => times[nameOf(run)] ?? 60;
const runs = chooseRuns().sort(
  (a, b) => expectedSeconds(b) - expectedSeconds(a) || statSync(b.file).size - statSync(a.file).size,
);

const start = performance.now();
const results = [];

async function resultOf(run) {
  const env = run.relay ? { RELAY: run.relay } : {};
  return { run, name: nameOf(run), ...(await runMocha(run.file, { flags: flagsOf(run), env })) };
}

await sideBySide(runs, jobs, async (run) => {
  const result = await resultOf(run);
  results.push(result);
  console.log(`[${results.length}/${runs.length}] ${lineOf(result)}`);
  if (!options.brief && !result.failed) console.log(result.output);
});

// Files that share a core can miss each other's time-outs. The first failure is printed all the same.
const unsteady = [];
for (const [at, first] of results.entries()) {
  if (!first.failed || jobs === 1) continue;
  console.log(`\nFAIL beside other files, and run again alone: ${first.name}\n${first.output}`);
  results[at] = await resultOf(first.run);
  if (!results[at].failed) unsteady.push(first.name);
}

const failures = results.filter(({ failed }) => failed > 0);
for (const { name, output } of failures) console.log(`\nFAIL ${name}\n${output}`);
console.log(
  `\n${results
    .sort((a, b) => b.seconds - a.seconds)
    .map(lineOf)
    .join('\n')}\n`,
);

if (options['save-times']) {
  for (const { name, seconds } of results) times[name] = Math.ceil(seconds);
  writeFileSync(TIMES, `${JSON.stringify(times, Object.keys(times).sort(), 2)}\n`);
}

for (const name of unsteady) console.log(`  Passed only when run again alone: ${name}`);
const total = (kind) => results.reduce((sum, result) => sum + result[kind], 0);
console.log(`  ${total('passed')} passing (${Math.round((performance.now() - start) / 1000)}s)`);
console.log(`  ${total('skipped')} pending`);
console.log(`  ${total('failed')} failing`);
process.exitCode = failures.length > 0 ? 1 : 0;
