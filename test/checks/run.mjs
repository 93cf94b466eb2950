// npm run test:checks [-- --verbose PART_OF_A_PATH…]. Switches off each deciding check in turn, and lists those that no test misses.
import { fork } from 'node:child_process';
import { parseArgs } from 'node:util';
import { findChecks } from './find.mjs';
import { copyWithSwitches } from './switches.mjs';

/** Without a check, code may loop for ever. */
const PATIENCE_MS = 180_000;

const { values: options, positionals: paths } = parseArgs({
  allowPositionals: true,
  options: { verbose: { type: 'boolean' } },
});

const found = findChecks();
const chosen = found.checks.filter(({ file }) => !paths.length || paths.some((path) => file.includes(path)));
const checks = chosen.filter(({ off }) => off);
const env = { ...process.env, SOURCE_ROOT: copyWithSwitches(checks) };

let worker, log;

/** Resolves with the worker's answer, or with `undefined` if it dies or hangs. */
async function ask(name, details) {
  // The plugin logs the faults that a missing check causes. That is of interest only if the tests cannot load.
  worker ??= fork('test/checks/worker.mjs', { env, stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
  log = '';
  worker.stderr.removeAllListeners('data').on('data', (text) => (log += text));
  const timer = setTimeout(() => worker.kill('SIGKILL'), PATIENCE_MS);
  const reply = await new Promise((resolve) =>
    worker
      .once('message', resolve)
      .once('exit', () => resolve())
      .send({ name, ...details }),
  );
  clearTimeout(timer);
  worker.removeAllListeners('exit');
  if (!reply) worker = undefined;
  return reply?.answer;
}

function describe({ file, line, scope, node, off }) {
  const code = node.getText().replace(/\s+/g, ' ');
  return `${file}:${line} ${scope}: ${code.length > 70 ? `${code.slice(0, 70)}…` : code} -> ${off}`;
}

const tests = await ask('survey');
const failing = tests?.filter(({ error }) => error !== undefined);
if (!tests || failing.length > 0) {
  if (!tests) console.error(log);
  for (const { title, error } of failing ?? []) console.error(`${title}: ${error}`);
  console.error('The tests of test/peer must pass with every check on.');
  process.exit(2);
}

let [survivors, lastCatcher] = [0, 0];
for (const [index, check] of checks.entries()) {
  // Only a test that comes by a check can miss it. Neighbouring checks mostly have neighbouring tests.
  const candidates = [...tests.keys()]
    .filter((at) => tests[at].reached.includes(index))
    .sort((a, b) => Math.abs(a - lastCatcher) - Math.abs(b - lastCatcher));
  const catcher = await ask('firstToFail', { check: index, candidates });
  lastCatcher = catcher ?? lastCatcher;
  if (catcher === null) {
    survivors++;
    console.log(`${candidates.length > 0 ? 'SURVIVED' : 'NEVER RUN'} ${describe(check)}`);
  } else if (catcher === undefined) console.log(`caught by a crash or a hang: ${describe(check)}`);
  else if (options.verbose) console.log(`caught ${describe(check)}\n    by ${tests[catcher].title}`);
}
worker?.disconnect();

for (const { where, text } of found.lost) console.log(`NOT IN THE SOURCE ${where} ${text}`);
console.log(
  `\n${checks.length - survivors} of ${checks.length} checks caught, ${survivors} survived, ` +
    `${chosen.length - checks.length} listed as spare, ${found.lost.length} not in the source`,
);
process.exitCode = survivors + found.lost.length > 0 ? 1 : 0;
