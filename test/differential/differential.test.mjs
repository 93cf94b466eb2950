// The same random programs on stock GUN and with the plugin. SEED is the first seed, and COUNT how many to run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';
import { programOf, STEPS } from './programs.mjs';

const FIRST = Number(process.env.SEED ?? 1);
const COUNT = Number(process.env.COUNT ?? 12);
/** Stock never answers some puts. Giving up on it too soon only shortens a program, and fails nothing. */
const STOCK_PATIENCE = 2000;
const PLUGIN_RELAYS = { embedded: 'the plugin inside Gun({ web })', ready: 'the ready relay' };

const listing = (seed, { steps, ...rest }) =>
  [`SEED=${seed} COUNT=1`, ...[rest, ...steps].map((line) => JSON.stringify(line)), ''].join('\n');

describe('a random program', function () {
  this.timeout(120_000);
  const worlds = {};

  async function ask(kind, ...command) {
    worlds[kind].send(command);
    return (await once(worlds[kind], 'message'))[0];
  }

  before(async () => {
    const start = async (kind) => {
      worlds[kind] = fork(new URL('world.mjs', import.meta.url), [kind, temporaryFolder()], {
        stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
        execArgv: [],
      });
      const [{ hasPlugin }] = await once(worlds[kind], 'message');
      expect(hasPlugin).to.equal(kind !== 'stock');
    };
    await Promise.all(['stock', ...Object.keys(PLUGIN_RELAYS)].map(start));
  });

  after(() =>
    Promise.all(Object.values(worlds).map((world) => world.kill('SIGKILL') && once(world, 'exit'))),
  );

  /** The longest start of a program that stock gets through, and its outcome there. */
  async function onStock(whole) {
    for (let { steps } = whole; steps.length;) {
      const program = { ...whole, steps };
      const cast = await ask('stock', 'cast', program);
      const outcome = await ask('stock', 'run', program, cast, STOCK_PATIENCE);
      if (!outcome.failed) return { program, cast, outcome };
      steps = steps.slice(0, Math.min(outcome.done, Math.floor(steps.length * 0.75)));
    }
  }

  let stepsCompared = 0;
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    it(`leaves a new reader the same data as on stock, with seed ${seed}`, async function () {
      const { program, cast, outcome } = (await onStock(programOf(seed))) ?? this.skip();
      stepsCompared += program.steps.length;
      const compare = async ([kind, relay]) => [relay, await ask(kind, 'run', program, cast)];
      for (const [relay, seen] of await Promise.all(Object.entries(PLUGIN_RELAYS).map(compare))) {
        expect(seen.failed, `${listing(seed, program)}Through ${relay}`).to.equal(undefined);
        expect(seen, `${listing(seed, program)}Through ${relay}`).to.deep.equal(outcome);
      }
    });
  }

  it('mostly runs to its end on stock, so that the comparison means something', function () {
    if (COUNT < 8) this.skip();
    expect(stepsCompared).to.be.above((COUNT * STEPS) / 3);
  });
});
