// New public nodes with random names, which land all over the store's index.
import { hash, randomUUID } from 'node:crypto';
import { times, whole } from '../figures.mjs';
import { measuredRelay } from './measured-relay.mjs';

/** Fields are made this many at a time. Their names follow from their numbers, so none has to be kept. */
const BATCH = 20_000;

export async function nodes({ nodes: count }) {
  console.log(`\nThe ready relay at each tenth of ${whole(count)} new nodes with random names`);
  const [relay, seed, state] = [await measuredRelay(), randomUUID(), Date.now()];
  const field = (n) => ({
    soul: hash('sha256', seed + n).slice(0, 24),
    key: 'text',
    state,
    value: `node ${n}`,
  });
  function* batches(from, to) {
    for (let at = from; at < to; at += BATCH)
      yield Array.from({ length: Math.min(BATCH, to - at) }, (_, n) => field(at + n));
  }

  let firstCost;
  for (let tenth = 0; tenth < 10; tenth++) {
    const [from, to] = [tenth, tenth + 1].map((at) => Math.round((at * count) / 10));
    let [cpu, seconds] = [0, 0];
    for (const fields of batches(from, to)) {
      const taken = await relay.write(fields.map((each) => [each]));
      cpu += taken.cpu;
      seconds += taken.seconds;
    }
    const cost = cpu / (to - from);
    firstCost ??= cost;
    console.log(
      `  ${whole(to).padStart(9)}: ${whole((to - from) / seconds)}/s; ${whole(cost)} µs a node,` +
        ` ${times(cost / firstCost)} the first; ${whole(relay.peak)} MiB`,
    );
  }
  for (const fields of batches(0, count)) await relay.readBack(fields);
  console.log(`  all read back; ${whole(relay.peak)} MiB`);
}
