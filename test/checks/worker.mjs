// Loads the tests of test/peer once, and runs those that its parent asks for with one check switched off.
import { readdirSync } from 'node:fs';
import Mocha from 'mocha';
import { mochaHooks } from '../support/hooks.mjs';

let switchedOff;
const reached = new Set();
globalThis.isSwitchedOff = (index) => {
  reached.add(index);
  return index === switchedOff;
};

const mocha = new Mocha({ reporter: Mocha.reporters.Base, timeout: 20_000, rootHooks: mochaHooks });
for (const name of readdirSync('test/peer', { recursive: true }).sort())
  if (name.endsWith('.test.mjs')) mocha.addFile(`test/peer/${name}`);
await mocha.cleanReferencesAfterRun(false).lazyLoadFiles(true).loadFilesAsync();

const tests = [];
mocha.suite.eachTest((test) => tests.push(test));

/** Resolves with the test's error, if it fails. */
function run(test) {
  let error;
  const title = new RegExp(`^${test.fullTitle().replace(/[^\w]/g, '\\$&')}$`);
  return new Promise((resolve) =>
    mocha
      .grep(title)
      .run(() => resolve(error))
      .on('fail', (_, thrown) => (error ??= String(thrown?.message))),
  );
}

const requests = {
  /** With every check on: how each test ends, and which checks it comes by. */
  async survey() {
    const survey = [];
    for (const test of tests) {
      reached.clear();
      survey.push({ title: test.fullTitle(), error: await run(test), reached: [...reached] });
    }
    return survey;
  },

  /** The first of some tests that fails without a check, and passes again with it. */
  async firstToFail({ check, candidates }) {
    for (const index of candidates) {
      switchedOff = check;
      const error = await run(tests[index]);
      switchedOff = undefined;
      if (error !== undefined && (await run(tests[index])) === undefined) return index;
    }
    return null;
  },
};

process.on('message', async ({ name, ...details }) =>
  process.send({ answer: await requests[name](details) }),
);
process.on('disconnect', () => process.exit());
