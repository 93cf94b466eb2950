// npm run simulate -- --histories 1000 --seed 1
import { parseArgs } from 'node:util';
import { historyOf } from './history.mjs';
import { describeHistory, Simulation } from './simulation.mjs';

const { values } = parseArgs({
  options: {
    histories: { type: 'string', default: '1000' },
    seed: { type: 'string', default: '1' },
    without: { type: 'string' },
    'real-keys': { type: 'boolean' },
    shrink: { type: 'boolean' },
    trace: { type: 'boolean' },
  },
});
const [first, count, { without }] = [Number(values.seed), Number(values.histories), values];
if (
  !Number.isInteger(first) ||
  !(count > 0) ||
  ![undefined, 'withdrawing', 'journal', 'clock', 'protection'].includes(without)
)
  throw new Error(
    'Give --seed and --histories as whole numbers, and --without as withdrawing, journal, clock or protection.',
  );

const simulation = await Simulation.create({ hasRealKeys: values['real-keys'] });
const trace = (time, text) => console.log(time, text);
let failed = 0;

for (let seed = first; seed < first + count; seed++) {
  let history = historyOf(seed);
  let failures = await simulation.run(history, { without });
  if (failures.length && values.shrink) {
    history = await simulation.shrink(history, { without });
    failures = await simulation.run(history, { without });
    console.log(`\n${describeHistory(history)}`);
  }
  if (values.trace) await simulation.run(history, { without, trace });
  if (failures.length) {
    failed++;
    console.log(`Seed ${seed} fails. ${failures[0]}`);
  }
  const done = seed - first + 1;
  if (done % 500 && done < count) continue;
  const { user, system } = process.cpuUsage();
  const cost = ((user + system) / 1000 / done).toFixed(1);
  console.log(
    `Seeds ${first} to ${seed}: ${done - failed} passed, ${failed} failed, at ${cost} ms of CPU each.`,
  );
}
if (failed) console.log('To replay one: npm run simulate -- --histories 1 --seed <seed> --shrink');
process.exitCode = failed ? 1 : 0;
