// Plays seeded histories on real GUN clients.
//
//   node test/histories/run.mjs --node 300 --chromium 50 [--seed 1]
//
// --shrink      drops the steps that a failure does not need
// --save DIR    writes each failing history there as JSON, which can be edited, and the trace of its first play
// --file FILE   plays such a file
// --trace       prints every step and message
// --width N     plays so many at once
// --patience MS fails a history that has waited so long on a silent network
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { generate } from './generate.mjs';
import { describeFailure, Pool } from './pool.mjs';

const text = (fallback) => ({ type: 'string', ...(fallback && { default: String(fallback) }) });
const { values: given } = parseArgs({
  options: {
    node: text('0'),
    chromium: text('0'),
    seed: text(1),
    width: text(3 * availableParallelism()),
    patience: text(15_000),
    save: text(),
    file: text(),
    shrink: { type: 'boolean' },
    trace: { type: 'boolean' },
  },
});

async function playAll(name, histories, width) {
  const pool = new Pool({ width, patience: Number(given.patience), isTraced: given.trace });
  const [startedAt, failed, totals] = [Date.now(), [], { stored: 0, gone: 0, uncertain: 0 }];
  let played = 0;
  const playOne = async (whole) => {
    const { failure: first, outcomes = {}, trace = '' } = await pool.play(whole);
    if (given.trace) console.log(trace);
    for (const [outcome, count] of Object.entries(outcomes)) totals[outcome] += count;
    if (++played % 25 === 0) console.log(`${name}: ${played} played`);
    if (!first) return;
    const { history, failure } = given.shrink
      ? await pool.shrink(whole, first)
      : { history: whole, failure: first };
    failed.push(`${history.setting.seed} (${failure.kind})`);
    console.log(`${describeFailure(history, failure)}\n`);
    if (!given.save) return;
    mkdirSync(given.save, { recursive: true });
    const file = join(given.save, `${history.runtime}-${history.setting.seed}`);
    writeFileSync(`${file}.json`, JSON.stringify(history));
    writeFileSync(`${file}.trace`, trace);
  };
  await Promise.all(histories.map(playOne));
  await pool.stop();
  console.log(
    `${name}: ${histories.length - failed.length} of ${histories.length} passed in ${Math.round((Date.now() - startedAt) / 1000)} s.`,
    `Puts and records: ${totals.stored} stored, ${totals.gone} refused or lost with a device's memory, ${totals.uncertain} uncertain.`,
  );
  if (!failed.length) return;
  console.log(`Failed: ${failed.join(', ')}`);
  process.exitCode = 1;
}

const seeded = (runtime) =>
  Array.from({ length: Number(given[runtime]) }, (_, index) => generate(runtime, Number(given.seed) + index));
const [onNode, inChromium, width] = [seeded('node'), seeded('chromium'), Number(given.width)];

if (!given.file && !onNode.length && !inChromium.length) {
  console.error('Give --node, --chromium or both a number of histories, or give --file.');
  process.exit(2);
}
if (given.file) await playAll(given.file, [JSON.parse(readFileSync(given.file, 'utf8'))], 1);
if (onNode.length) await playAll('Node', onNode, width);
if (inChromium.length) await playAll('Chromium', inChromium, Math.ceil(width / 2));
