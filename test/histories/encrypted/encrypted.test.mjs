// A few seeded histories of an encrypted room. `SEED` and `COUNT` choose others.
import { expect } from 'chai';
import { generate } from './generate.mjs';
import { play } from './play.mjs';

const { SEED, COUNT = 1 } = process.env;
const SEEDS = SEED ? Array.from({ length: Number(COUNT) }, (_, n) => Number(SEED) + n) : [2, 5];

describe('seeded histories of an encrypted room', function () {
  this.timeout(300_000);

  for (const seed of SEEDS)
    it(`end with members reading everything, and former members nothing new, for seed ${seed}`, async () => {
      const { read, tried } = await play(generate(seed));
      if (SEED) console.log(`      ${read} notes read, ${tried} tried with a former member's keys`);
      expect(Math.min(read, tried)).to.be.above(0);
    });
});
