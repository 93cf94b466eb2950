// An invitation for one use admits one key to a cluster, whichever relays they ask.
import { expect } from 'chai';
import { pairs, startPeer } from '../support/peers.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';

describe('an invitation for one use, on one database', function () {
  this.timeout(60_000);
  needsPostgres();

  it('admits one of two keys whose reservations have both been judged', async () => {
    const [database, [alice, ...guests]] = [await newDatabase(), await pairs(3)];
    // The operator's rule is the last step of a verdict, so neither is committed until both have passed.
    const waiting = [];
    const rule = () =>
      new Promise((pass) => waiting.push(pass) >= 2 && waiting.forEach((each) => each(true)));
    const relays = await Promise.all(
      guests.map(() => readyRelay({ database, certify: { rule, ruleTimeout: 30_000 } })),
    );
    const { handle } = await startPeer(relays[0], alice);
    const token = await handle.invite('members', { expiry: Date.now() + 600_000, once: true });
    const peers = await Promise.all(guests.map((guest, at) => startPeer(relays[at], guest)));
    const outcomes = await Promise.all(
      peers.map((peer) =>
        peer.handle.join(token).then(
          () => 'joined',
          ({ code }) => code,
        ),
      ),
    );
    expect([...outcomes].sort()).to.deep.equal(['joined', 'revoked']);
    expect(await handle.members('members')).to.deep.equal([guests[outcomes.indexOf('joined')].pub]);
  });
});
