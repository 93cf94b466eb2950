import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';

/** Judges a backlog in which every seventh signature is another key's, and prints the wrong verdicts. */
const backlog = (setUp) => `
  const threads = require('node:worker_threads');
  const { Worker } = threads;
  let started = 0;
  require('node:os').availableParallelism = () => 3;
  threads.Worker = ${setUp};
  const { checkField } = require('gun-certify');
  Promise.all([import('./test/bench/data.mjs'), import('./test/support/signing.mjs')]).then(async ([{ newPair }, { fieldAt }]) => {
    const [owner, other] = [newPair(), newPair()];
    const offCurve = { pub: owner.pub.slice(0, 44) + other.pub.slice(44) };
    const fields = Array.from({ length: 1000 }, (_, n) => fieldAt(n % 14 ? owner : offCurve, 'k' + n, n, n % 7 ? owner : other));
    const verdicts = await Promise.all(fields.map(checkField));
    console.log(JSON.stringify({ started: started > 0, wrong: verdicts.filter(({ code }, n) => code !== (n % 7 ? undefined : 'bad-signature')).length }));
  });`;

describe('a backlog of signatures', () => {
  const setUps = {
    'on workers': 'function (...rest) { started++; return new Worker(...rest); }',
    'where workers cannot start': 'function () { started++; throw new Error(); }',
    'where workers die': "function (_, options) { started++; return new Worker('throw 1', options); }",
  };
  for (const [name, setUp] of Object.entries(setUps)) {
    it(`gets the right verdicts ${name}, and the process then ends by itself`, async () => {
      const cwd = new URL('../..', import.meta.url);
      const { stdout } = await promisify(execFile)(process.execPath, ['-e', backlog(setUp)], { cwd });
      expect(JSON.parse(stdout.trim().split('\n').at(-1))).to.deep.equal({ started: true, wrong: 0 });
    });
  }
});
