// Which test files each command runs, and on which relay.
import { readdirSync } from 'node:fs';

const QUICK = ['test/unit', 'test/peer'];
const ON_EVERY_RELAY = [
  'test/writes',
  'test/access',
  'test/reads',
  'test/places',
  'test/chains',
  'test/rooms/interruptions.test.mjs',
  'test/rooms/lists.test.mjs',
  'test/rooms/people.test.mjs',
  'test/rooms/slow-start.test.mjs',
  'test/erasing',
  'test/feeds/basics.test.mjs',
  'test/feeds/changes.test.mjs',
  'test/feeds/shapes.test.mjs',
  'test/feeds/traffic.test.mjs',
  'test/relay/closed.test.mjs',
  'test/relay/federation.test.mjs',
  'test/relay/rules.test.mjs',
];
const ON_READY = [...ON_EVERY_RELAY, 'test/browser/plugin.test.mjs'];
const ON_POSTGRES = [
  ...ON_EVERY_RELAY,
  'test/ready/queries.test.mjs',
  'test/ready/quota.test.mjs',
  'test/ready/erasing/relay.test.mjs',
];

/** The long runs: a whole file, or its tests whose titles match. The other tests of such a file stay in `main`. */
const LONG = [
  { file: 'test/cluster/soak.test.mjs' },
  { file: 'test/cluster/outages.test.mjs' },
  { file: 'test/operator/purge.test.mjs', titles: 'on PostgreSQL' },
  { file: 'test/ready/kills.test.mjs' },
  { file: 'test/stores/model.test.mjs' },
  { file: 'test/simulation/simulation.test.mjs', titles: '\\d+ histories|real signatures' },
];

/** test/runtimes has packages and a command of its own. */
function testFiles(folder = 'test') {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return path === 'test/runtimes' ? [] : testFiles(path);
    return path.endsWith('.test.mjs') ? [path] : [];
  });
}

export const isWithin = (file, path) => file === path || file.startsWith(`${path}/`);

const filesIn = (paths) => testFiles().filter((file) => paths.some((path) => isWithin(file, path)));

function withoutLongRuns(file) {
  const long = LONG.find((run) => run.file === file);
  if (!long) return [{ file }];
  return long.titles ? [{ file, exceptTitles: long.titles }] : [];
}

/** Each suite lists its runs. A run is one process: `{ file, relay?, titles?, exceptTitles? }`. */
export const SUITES = {
  main: () => testFiles().flatMap(withoutLongRuns),
  quick: () => filesIn(QUICK).map((file) => ({ file })),
  long: () => LONG,
  ready: () => filesIn(ON_READY).map((file) => ({ file, relay: 'ready' })),
  postgres: () => filesIn(ON_POSTGRES).map((file) => ({ file, relay: 'postgres' })),
};
