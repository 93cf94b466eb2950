import { expect } from 'chai';
import { needsPostgres } from '../support/relays/postgres.mjs';
import { soak } from './soak.mjs';

describe('three relays, while they and their database are killed', function () {
  this.timeout(300_000);
  needsPostgres();

  it('lose nothing, let nothing in after a revocation, miss no subscriber and answer every put', async () => {
    const { faults, revocations, unavailable } = await soak({ rounds: 2, writesBetween: 150 });
    expect(faults).to.deep.equal({ lost: 0, letInAfterRevocation: 0, missedBySubscribers: 0, unanswered: 0 });
    expect(Math.min(revocations, unavailable)).to.be.above(0);
  });
});
