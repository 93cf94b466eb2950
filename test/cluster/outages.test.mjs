// A relay that loses its database.
import { renameSync, rmSync } from 'node:fs';
import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { fill, metric, plain, read, times } from '../ready/helpers.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { pairs, SEA } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { needsPostgres, newDatabase, sql, startPostgres } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';
import { deafProxy, keysHeard, readiness, whenReady } from './helpers.mjs';

const [alice, bob, second] = await pairs(3);
const own = (path, value) => fieldAt(alice, path, value, alice);
const cert = await SEA.certify(bob, { write: 'inbox', read: 'files' }, alice);

describe('a relay whose database is away', function () {
  this.timeout(120_000);
  needsPostgres();
  let database, proxy, a, b, atA, atB;
  beforeEach(async () => {
    proxy = await deafProxy((database = await newDatabase()));
    [a, b] = await Promise.all([readyRelay({ database }), readyRelay({ database: proxy.database })]);
    [atA, atB] = await Promise.all([connect(a), connect(b)]);
  });

  it('answers every put and read when its connections hang, and then catches up with no gap', async () => {
    const secret = own('files/a', 'secret');
    expectOk(await atA.put(own('certificates/protected/files', true), secret));
    await expectAccepted(b, fieldAt(alice, 'inbox/a', 1, bob, cert));
    await prove(atB, { pair: bob, url: b.url, certificates: [[cert, alice]] });
    await read(atB, { '#': 'news' });

    proxy.isHung = true;
    const puts = times(700, (n) => atB.put(plain('lost', `k${n}`)));
    for (const ack of await Promise.all([atB.ask({ get: { '#': secret.soul } }), ...puts]))
      expectCode(ack, 'unavailable');
    expect([await readiness(a), await readiness(b)]).to.deep.equal([200, 503]);
    expect(await metric(b, 'connections')).to.equal(1);
    expect(atB.saw('secret')).to.equal(false);

    // More than one page of changes, with a block at their end.
    await fill(
      a,
      times(4500, (n) => plain('news', `k${n}`)),
      500,
    );
    expectOk(await atA.put(own(`certificates/blocked/${bob.pub}`, true)));
    proxy.heal();
    await whenReady(b);
    await expectRefused(b, fieldAt(alice, 'inbox/b', 1, bob, cert), 'blocked');
    await until(() => new Set(keysHeard(atB)).size === 4500);
    expect(await read(atA, { '#': 'lost' })).to.deep.equal([]);
    expect([b.log('database-lost'), b.log('database-found')].map((lines) => lines.length > 0)).to.deep.equal([
      true,
      true,
    ]);
  });

  it('acknowledges no commit whose outcome it missed, and follows it like any other', async () => {
    const subscriber = await connect(b);
    await read(subscriber, { '#': 'news' });
    proxy.onMessage = (message) => (proxy.isHung ||= message.includes('COMMIT'));
    expectCode(await atB.put(plain('news', 'unsure')), 'unavailable');
    proxy.onMessage = undefined;
    proxy.heal();
    await until(() => keysHeard(subscriber).includes('unsure'));
    expectOk(await atB.put(plain('news', 'unsure')));
  });

  it('holds up no other relay for long, though it was cut off in its turn to write', async () => {
    // The server reports the end of the block that takes the lock.
    proxy.onMessage = (message) => (proxy.isHung ||= message.endsWith('DO\0'));
    const stuck = atB.put(plain('news', 'stuck'));
    await until(() => proxy.isHung);
    await until(async () => !(await atA.put(plain('news', 'free'))).err);
    expectCode(await stuck, 'unavailable');
    expect(await stored(a, plain('news', 'stuck'))).to.equal(undefined);
  });

  it("waits out another relay's long commit, and does not take it for a lost database", async () => {
    const lock = `pg_advisory_xact_lock(${0x67756e63}, 'gun_certify_head'::regclass::oid::integer)`;
    const longCommit = sql(database, `SELECT ${lock}; SELECT pg_sleep(5.5)`);
    const sleepers = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    await until(async () => (await sql(database, sleepers)).length);
    expectOk(await atA.put(plain('news', 'patient')));
    expect(a.log('database-lost')).to.deep.equal([]);
    await longCommit;
  });

  it('goes on reading while the database refuses writes, and writes again afterwards', async () => {
    await sql(database, 'ALTER TABLE gun_certify_fields ADD CONSTRAINT no_room CHECK (false)');
    await expectRefused(a, plain('news', 'a'), 'unavailable');
    expect(a.log('unwell')[0]).to.include({ cannot: 'store' });
    expect((await atA.ask({ get: { '#': 'news' } })).err).to.equal(undefined);
    await sql(database, 'ALTER TABLE gun_certify_fields DROP CONSTRAINT no_room');
    await expectAccepted(a, plain('news', 'a'));
    await whenReady(a);
  });
});

describe('a database that is put back to an earlier state', function () {
  this.timeout(240_000);
  needsPostgres();

  it('is followed from there, by its relays and by their peer', async () => {
    const server = await startPostgres();
    const backup = `${server.data}.backup`;
    afterTest(() => server.stop());
    const [a, b] = await Promise.all(
      times(2, () => readyRelay({ database: server.url, certify: { trust: [second.pub] } })),
    );
    const [peer, subscriber] = [
      await readyRelay({ peers: [b.url], certify: { identity: second } }),
      await connect(b),
    ];
    await read(subscriber, { '#': 'news' });
    const restart = async (meanwhile) => {
      await server.stop('SIGINT');
      meanwhile();
      await server.start();
      await Promise.all([a, b].map(whenReady));
    };
    await restart(() => execFileSync('cp', ['-a', server.data, backup]));
    await fill(
      a,
      times(20, (n) => plain('news', `lost${n}`)),
    );
    await until(() => peer.graph().news?.lost19 && keysHeard(subscriber).includes('lost19'));

    await restart(() => (rmSync(server.data, { recursive: true }), renameSync(backup, server.data)));
    await fill(a, [plain('news', 'after')]);
    await until(() => peer.graph().news.after && keysHeard(subscriber).includes('after'));
    expect(b.log('database-rewound')[0].changes).to.equal(20);
  });
});
