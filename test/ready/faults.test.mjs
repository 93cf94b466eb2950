// A ready relay whose disk, clients or process give out.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect } from 'chai';
import { projectWith } from '../package/project.mjs';
import { launchCli, runCli, startCliRelay } from '../support/cli.mjs';
import { pairs, startPeer } from '../support/peers.mjs';
import { expectAccepted, expectCode, expectOk, expectRefused } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect, prove, stored } from '../support/wire.mjs';
import { fieldsIn, folderWith, manifest, releaseFolder, sorted } from '../transfer/helpers.mjs';
import { fieldsOf, fill, metric, plain, read, times } from './helpers.mjs';

const [alice] = await pairs(1);

describe('a ready relay', () => {
  it('refuses writes on a full disk, serves what it has, and recovers', async function () {
    if (spawnSync('prlimit', ['--version']).status !== 0) this.skip();
    const relay = await relayCommand();
    const limit = (bytes) =>
      execFileSync('prlimit', [`--pid=${relay.child.pid}`, `--fsize=${bytes}:unlimited`]);
    limit(1_000_000);
    const client = await connect(relay);
    const fields = times(40, (n) => fieldAt(alice, `k${n}`, 'x'.repeat(100_000), alice));
    const kept = [];
    for (const field of fields) {
      const ack = await client.put(field);
      if (ack.err) expectCode(ack, 'unavailable');
      else kept.push(field);
    }
    expect(kept.length).to.be.within(1, 10);
    await expectRefused(relay, fields.at(-1), 'unavailable');
    expect(await read(client, { '#': fields[0].soul })).to.have.deep.members(kept);
    limit('unlimited');
    await expectAccepted(relay, fields.at(-1));
    await relay.kill();
    expect(await fieldsIn(relay.data)).to.have.deep.members([...kept, fields.at(-1)]);
  });

  it("answers a put before another client's large reads are done", async () => {
    const relay = await relayCommand();
    await fill(
      relay,
      times(5000, (n) => plain('large', `k${n}`, 'x'.repeat(100))),
      1000,
    );
    const [reader, writer] = [await connect(relay), await connect(relay)];
    const isDone = ({ put, '%': more }) => put && !more;
    reader.socket.send(JSON.stringify(times(200, (n) => ({ '#': `read${n}`, get: { '#': 'large' } }))));
    await reader.next(({ put }) => put);
    expectOk(await writer.put(fieldAt(alice, 'a', 1, alice)));
    expect(reader.heard.filter(isDone).length).to.be.below(100);
  });

  it('stops under load with every acknowledged write stored, and every stored one acknowledged', async () => {
    const relay = await relayCommand();
    const client = await connect(relay);
    const closed = once(client.socket, 'close');
    const fields = times(3000, (n) => fieldAt(alice, `k${n}`, n, alice));
    for (const field of fields) client.send({ '#': `put-${field.key}`, put: graphOf([field]) });
    await client.next(({ ok }) => ok);
    await relay.kill('SIGTERM');
    expect([await relay.exited, (await closed)[0], relay.errors]).to.deep.equal([[0, null], 1001, '']);
    const acknowledged = client.heard.filter(({ ok }) => ok).map((ack) => ack['@']);
    expect((await fieldsIn(relay.data)).map(({ key }) => `put-${key}`).sort()).to.deep.equal(
      acknowledged.sort(),
    );
  });

  it('says what to install where lmdb is missing, and runs in memory', async () => {
    const linked = ['gun', 'ws', 'commander', 'mrmime', 'prom-client'];
    const program = join(projectWith({}, linked), 'node_modules/gun-certify/dist/cli.js');
    const { status, stderr } = await runCli(['relay', '--port', 0], { program });
    expect(status).to.equal(2);
    expect(stderr).to.include('npm install lmdb').and.not.include('    at ');
    await expectAccepted(await startCliRelay(['--memory'], { program }), plain('n', 'k'));
  });

  it("shows its store's size and its commits in the metrics", async () => {
    const relay = await readyRelay();
    const empty = await metric(relay, 'store_bytes');
    await fill(
      relay,
      times(3, (n) => plain('n', `k${n}`, 'x'.repeat(100_000))),
      1,
    );
    expect(await metric(relay, 'store_bytes')).to.be.above(empty + 300_000);
    expect(await metric(relay, 'store_fields')).to.equal(3);
    expect(await metric(relay, 'commit_seconds_count')).to.equal(3);
    expect(await metric(relay, 'commit_seconds_sum')).to.be.above(0);
  });
});

describe('a first start on a Radisk folder', () => {
  it("serves all of the release's folder, with its records in force", async () => {
    const { pairs: people, samples, account, certificates } = manifest;
    const relay = await readyRelay({ data: releaseFolder() });
    const owner = await connect(relay);
    await prove(owner, { pair: people.alice, url: relay.url });
    const served = [];
    for (const soul of new Set(manifest.fields.map((field) => field.soul)))
      served.push(...(await read(owner, { '#': soul })));
    expect(sorted(served)).to.deep.equal(manifest.fields.filter(({ key }) => key !== samples.blocked.key));
    expect(sorted(fieldsOf(relay.graph()))).to.deep.equal(manifest.fields);

    expect(await stored(relay, samples.protected)).to.equal(undefined);
    for (const [name, code] of Object.entries({ carol: 'revoked', dave: 'revoked', erin: 'blocked' }))
      await expectRefused(
        relay,
        fieldAt(people.alice, 'inbox/new', 1, people[name], certificates[name]),
        code,
      );
    const { gun } = await startPeer(relay);
    const { sea } = await new Promise((done) => void gun.user().auth(account.alias, account.password, done));
    expect(sea.pub).to.equal(people.alice.pub);
  });

  it('goes on after a kill from the file that it was at', async function () {
    this.timeout(60_000);
    const files = times(40, (file) => [
      `f${10 + file}`,
      times(100, (n) => fieldAt(alice, `${file}/k${n}`, n, alice)),
    ]);
    const data = folderWith(Object.fromEntries(files));
    const starting = launchCli(['relay', '--port', 0, '--data', data]);
    await until(() => starting.output.stdout.includes('"upgrading"'));
    await until(async () => (await fieldsIn(data)).length > 200);
    await starting.stop('SIGKILL');

    const relay = await startCliRelay(['--data', data]);
    expect(relay.log('upgrading')[0].filesDone).to.be.within(1, 39);
    expect(relay.log('upgraded')[0]).to.include({ fields: 4000 });
    expect(await fieldsIn(data)).to.deep.equal(sorted(files.flatMap(([, fields]) => fields)));
  });
});
