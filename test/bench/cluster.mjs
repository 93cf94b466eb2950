// The ready relay on PostgreSQL: its rate beside a stock relay's, and what a write costs the relays and the database.
import { readdirSync, readFileSync } from 'node:fs';
import { cleanUp } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { hasPostgres, newDatabase, sharedPostgres } from '../support/relays/postgres.mjs';
import { writeSource } from './data.mjs';
import { flood, PROFILE, relaySeconds } from './drive.mjs';
import { median, medians, times, whole } from './figures.mjs';

const [WRITES, WARM_UP, MEASURED] = [8000, 4000, 12_000];
const MICROSECONDS_PER_TICK = 10_000;

/** A process's parent, and the CPU time of its threads and of its children that have ended. */
function statusOf(pid) {
  try {
    const columns = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
    return { parent: columns[1], ticks: columns.slice(11, 15).reduce((sum, ticks) => sum + ticks) };
  } catch {
    return {};
  }
}

/** In microseconds, for some processes and their children. */
function cpuTime(pids) {
  const all = readdirSync('/proc').map(Number).filter(Boolean);
  const ours = all
    .map((pid) => ({ pid, ...statusOf(pid) }))
    .filter(({ pid, parent }) => pids.includes(pid) || pids.includes(parent));
  return MICROSECONDS_PER_TICK * ours.reduce((sum, { ticks }) => sum + ticks, 0);
}

async function startRelays(count) {
  const database = await newDatabase();
  return Promise.all(Array.from({ length: count }, () => relayCommand({ database }, PROFILE)));
}

async function costOf(count, warmUp, fields) {
  const [relays, { pid }] = [await startRelays(count), await sharedPostgres()];
  const share = (at) => fields.filter((_, n) => n % count === at);
  await Promise.all(relays.map(({ url }, at) => flood(url, warmUp[at])));
  const used = () => [cpuTime(relays.map(({ child }) => child.pid)), cpuTime([pid])];
  const before = used();
  const seconds = Math.max(...(await Promise.all(relays.map(({ url }, at) => flood(url, share(at))))));
  const [inRelays, inDatabase] = used().map((time, at) => (time - before[at]) / fields.length);
  await Promise.all(relays.map((relay) => relay.kill('SIGTERM')));
  return [fields.length / seconds, inRelays, inDatabase];
}

export const clusterBenchmarks = {
  async postgres({ runs }) {
    if (!hasPostgres()) return;
    const fields = writeSource({})(WRITES);
    const onPostgres = async () => flood((await startRelays(1))[0].url, fields).finally(cleanUp);
    const measure = (kind) => (kind === 'stock' ? relaySeconds(kind, fields) : onPostgres());
    const { stock, postgres } = await medians(['stock', 'postgres'], runs, measure);
    console.log(`\nOne relay on PostgreSQL: ${whole(WRITES)} certified writes, 50 writers, 4,000 in flight`);
    console.log(
      `  stock ${whole(WRITES / stock)}/s   postgres ${whole(WRITES / postgres)}/s   ${times(stock / postgres)} stock`,
    );
  },

  async cluster({ runs }) {
    if (process.platform !== 'linux' || !hasPostgres()) return;
    const next = writeSource({});
    const [warmUp, fields] = [[next(WARM_UP), next(WARM_UP), next(WARM_UP)], next(MEASURED)];
    console.log(`\nCPU time for each of ${whole(MEASURED)} certified writes to warm relays on PostgreSQL`);
    for (const count of [1, 3]) {
      const all = [];
      while (all.length < runs) all.push(await costOf(count, warmUp, fields).finally(cleanUp));
      const [rate, relays, database] = all[0].map((_, at) => whole(median(all.map((run) => run[at]))));
      console.log(`  ${count} at ${rate}/s: ${relays} µs in the relays, ${database} µs in the database`);
    }
  },
};
