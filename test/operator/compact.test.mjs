import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { expectMisuse } from '../cli/fixtures.mjs';
import { source } from '../stores/bundle.mjs';
import { everything } from '../stores/helpers.mjs';
import { runCli, saved } from '../support/cli.mjs';
import { needsPostgres, sql, startPostgres } from '../support/relays/postgres.mjs';
import { erasureAt, fieldAt, keyPair, rawCertificate, signedField } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { stored } from '../support/wire.mjs';
import { exportOf, open, radiskText } from '../transfer/helpers.mjs';
import { accepted, databaseSite, folderSite, foundIn, refusalOf } from './helpers.mjs';

const [alice, bob] = [keyPair(), keyPair()];
/** PostgreSQL would compress a repeated letter, and the marker with it. */
const noise = (length) => randomBytes(length / 2).toString('hex');
const KINDS = ['value', 'large', 'key', 'soul', 'longkey', 'longsoul', 'certificate', 'stray', 'expiring'];
const markersOf = (fate) => KINDS.map((kind) => `${fate}-${kind}-mark`);
const GONE = [...markersOf('erased'), ...markersOf('purged')];

/** Fields at `path` in Alice's graph, with a marker in each part that a store keeps. */
function marked(fate, path, pair) {
  const [value, large, key, soul, longKey, longSoul, rule, stray, expiring] = markersOf(fate);
  const cert = rawCertificate({ c: '*', w: ['*', rule] }, alice);
  const at = (rest, text) => fieldAt(alice, `${path}/${rest}`, text, pair, cert);
  return [
    at('small', value),
    at('large', large + noise(20_000)),
    ...Array.from({ length: 120 }, (_, count) => at(`${key}${count}`, count)),
    at(`${soul}/k`, 1),
    at(longKey + noise(900), 1),
    at(`${longSoul}${noise(800)}/k`, 1),
    at(`${expiring}<?9000/k`, 1),
    signedField({ soul: `${stray}~${alice.pub}/${path}`, key: 'k', value: 1, pair, cert }),
  ];
}

/** Leaves a store with data that is erased, purged and alive. Resolves with its relay, and the last. */
async function fill(site) {
  const relay = await site.start();
  const alive = marked('alive', 'kept', keyPair());
  for (const fields of [marked('erased', 'old', keyPair()), alive, marked('purged', 'spam', bob)])
    await accepted(relay, ...fields);
  return { relay, alive };
}

async function destroy(site, relay) {
  await accepted(relay, erasureAt(alice, 'old', alice));
  await site.done('purge', '--writer', bob.pub, '--yes');
}

async function expectToServe(site, relay, alive) {
  for (const field of [alive[1], ...alive.slice(-5)])
    await until(async () => (await stored(relay, field)) === field.value, field.key);
  await accepted(relay, fieldAt(alice, `kept/${noise(900)}`, 1, alice));
  expect(await refusalOf(relay, fieldAt(bob, 'a', 1, bob))).to.include('purged');
  await site.done('verify');
}

describe('compact', function () {
  this.timeout(180_000);

  it("leaves no erased or purged byte in a stopped relay's folder", async () => {
    const site = folderSite();
    const [, data] = site.where;
    const { relay, alive } = await fill(site);
    expect(foundIn(data, GONE)).to.deep.equal(GONE);
    await destroy(site, relay);
    expectMisuse(await runCli(['compact', '--yes', ...site.where]), 'Stop its relay');
    await relay.stop();
    expectMisuse(await runCli(['compact', ...site.where]), 'Give --yes');
    expect(foundIn(data, GONE)).to.not.deep.equal([]);

    const { before, after } = await site.done('compact', '--yes');
    expect(after).to.be.below(before);
    expect(foundIn(data, [...GONE, ...markersOf('alive')])).to.deep.equal(markersOf('alive'));
    await expectToServe(site, await site.start(), alive);
  });

  it('keeps the id, numbers and privacy of a store, clears a killed run away, and warns of Radisk files', async () => {
    const site = folderSite();
    const [, data] = site.where;
    const fields = Array.from({ length: 900 }, (_, at) => open(`n${at % 9}\ud800`, `k${at}`, at));
    await site.done('import', saved(exportOf(fields)));
    const look = async () => {
      const store = await source.openStore(data, { readOnly: true });
      return Promise.all([store.id, everything(store)]).finally(() => store.close());
    };
    const before = await look();
    mkdirSync(join(data, '#lmdb/compacting/#lmdb'), { recursive: true });
    writeFileSync(join(data, '#lmdb/compacting/#lmdb/data.mdb'), 'half a copy');
    writeFileSync(join(data, '!'), radiskText([open('a', 'b', 1)]));
    const { status, stderr } = await site.run('compact', '--yes');
    expect([status, stderr.includes('Radisk files')]).to.deep.equal([0, true]);
    expect(await look()).to.deep.equal(before);
    expect(readdirSync(join(data, '#lmdb'))).to.have.members(['data.mdb', 'lock.mdb', 'relay.lock']);
    expect(statSync(join(data, '#lmdb/data.mdb')).mode & 0o777).to.equal(0o600);
    await site.done('verify');
  });

  describe('on PostgreSQL', () => {
    needsPostgres();

    it('leaves no erased or purged byte in the files of any table, beside a running relay', async () => {
      const server = await startPostgres();
      const site = await databaseSite(server);
      const inTables = async (texts) => (
        await sql(server.url, 'CHECKPOINT'),
        foundIn(join(server.data, 'base'), texts)
      );
      const { relay, alive } = await fill(site);
      await sql(server.url, 'ANALYZE');
      expect(await inTables(GONE)).to.deep.equal(GONE);
      await destroy(site, relay);
      await site.done('compact', '--yes');
      expect(await inTables([...GONE, ...markersOf('alive')])).to.deep.equal(markersOf('alive'));
      await expectToServe(site, relay, alive);
      await server.stop();
    });
  });
});
