// A few seeded histories on real GUN clients. `npm run histories` plays many more.
import { expect } from 'chai';
import { findChromium } from '../support/chromium.mjs';
import { generate } from './generate.mjs';
import { describeFailure, Pool } from './pool.mjs';

/** Odd seeds have the plugin inside `Gun({ web })` as their relay, and even ones the ready relay. Seed 14 has a mirror too. */
const SEEDS = { node: [2, 3, 13, 14], chromium: [1] };

for (const [runtime, seeds] of Object.entries(SEEDS)) {
  describe(`seeded histories of ${runtime === 'node' ? 'Node clients' : 'Chromium tabs'}`, function () {
    this.timeout(180_000);
    let pool, results;

    before(function () {
      if (runtime === 'chromium' && !findChromium()) {
        if (process.env.REQUIRE_CHROMIUM === '1') throw new Error('Chromium was not found.');
        this.skip();
      }
      pool = new Pool({ width: 2, patience: 25_000 });
      results = new Map(seeds.map((seed) => [seed, pool.play(generate(runtime, seed))]));
    });

    after(() => pool?.stop());

    for (const seed of seeds)
      it(`end with every reader agreeing with the model, for seed ${seed}`, async () => {
        const { failure, outcomes } = await results.get(seed);
        if (failure) expect.fail(describeFailure(generate(runtime, seed), failure));
        expect(outcomes.stored).to.be.above(0);
      });
  });
}
