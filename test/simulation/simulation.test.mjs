import { expect } from 'chai';
import { historyOf } from './history.mjs';
import { Simulation } from './simulation.mjs';

const seeds = (first, count) => Array.from({ length: count }, (_, at) => first + at);

describe('the simulation', function () {
  this.timeout(300_000);
  let simulation;
  before(async () => (simulation = await Simulation.create()));

  async function expectToPass(given, seed) {
    const replay = `npm run simulate -- --histories 1 --seed ${seed} --shrink`;
    expect(await given.run(historyOf(seed)), replay).to.deep.equal([]);
  }

  it('finds that peers agree, lose nothing and leak nothing in 300 histories', async () => {
    for (const seed of seeds(1, 300)) await expectToPass(simulation, seed);
  });

  it('finds the same with real signatures', async () => {
    const withRealKeys = await Simulation.create({ hasRealKeys: true });
    for (const seed of seeds(301, 20)) await expectToPass(withRealKeys, seed);
  });

  it('replays a seed frame for frame, whatever ran before it', async () => {
    const framesOf = async (given) => {
      const lines = [];
      await given.run(historyOf(7), { trace: (time, text) => lines.push(`${time} ${text}`) });
      return lines;
    };
    const first = await framesOf(await Simulation.create());
    await simulation.run(historyOf(8));
    expect(first).to.have.length.above(100);
    expect(await framesOf(simulation)).to.deep.equal(first);
  });

  const symptoms = { withdrawing: 'Wrong', journal: 'Lost', clock: 'Misdated', protection: 'Leak' };
  for (const [without, symptom] of Object.entries(symptoms)) {
    it(`fails without ${without}`, async () => {
      for (const seed of seeds(1, 1000)) {
        const failures = await simulation.run(historyOf(seed), { without });
        if (failures.some((failure) => failure.startsWith(symptom))) return expectToPass(simulation, seed);
      }
      expect.fail('Every history passed.');
    });
  }
});
