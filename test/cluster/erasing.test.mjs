// An erasure at one relay of a database holds at the others. The second hears no notification.
import { expect } from 'chai';
import {
  alice,
  bob,
  closedByCard,
  erasure,
  hearing,
  own,
  root,
  whenRidOf,
} from '../ready/erasing/helpers.mjs';
import { fill, read } from '../ready/helpers.mjs';
import { opened, put } from '../stores/helpers.mjs';
import { SEA } from '../support/peers.mjs';
import { expectAccepted, expectRefused } from '../support/refusal.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { connect, stored } from '../support/wire.mjs';
import { deafProxy } from './helpers.mjs';

describe('an erasure in a cluster', function () {
  this.timeout(60_000);
  needsPostgres();
  let database, a, b, duringVerdict;
  beforeEach(async () => {
    [database, duringVerdict] = [await newDatabase(), undefined];
    const certify = { rule: async () => (await duringVerdict?.(), true), ruleTimeout: 30_000 };
    const proxy = await deafProxy(database);
    [a, b] = await Promise.all([readyRelay({ database }), readyRelay({ database: proxy.database, certify })]);
  });

  it('holds at another relay from its acknowledgement, and reaches the subscribers below it there', async () => {
    const [closed, mark] = [closedByCard(), erasure('cards/a')];
    await fill(b, closed, 1);
    const subscriber = await connect(b);
    await read(subscriber, { '#': `${root}/cards/a/notes/deep` });
    await fill(a, [mark]);
    for (const field of closed.slice(1)) expect(await stored(b, field)).to.equal(undefined);
    await hearing(subscriber, mark);
    await whenRidOf(a, 'secret');
  });

  it('keeps out a write that another relay was judging', async () => {
    duringVerdict = () => fill(a, [erasure('cards/a')]);
    await expectRefused(b, own('cards/a/title', 'secret'), 'erased');
    expect(JSON.stringify(a.graph())).to.not.include('secret');
  });

  it("ends a group's certificate and hides its posts at another relay, which had its entries in memory", async () => {
    const cert = await SEA.certify({ group: 'teams/red' }, 'inbox', alice);
    await fill(a, [own(`teams/red/${bob.pub}`, true, { state: Date.now() - 60_000 })]);
    const before = fieldAt(alice, 'inbox/before', 1, bob, cert, { state: Date.now() - 1000 });
    await expectAccepted(b, before);
    await fill(a, [erasure('teams', { state: Date.now() - 500 })]);
    await expectRefused(b, fieldAt(alice, 'inbox/after', 1, bob, cert), 'revoked');
    expect(await stored(b, before)).to.equal(undefined);
  });

  it('is swept by another relay if its own has gone', async () => {
    await fill(a, closedByCard(), 1);
    await a.stop();
    await put(await opened({ database }), [{ ...erasure('cards/a'), writer: alice.pub, isRecord: true }]);
    await whenRidOf(a, 'secret');
  });
});
