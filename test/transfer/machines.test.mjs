// The relay and its commands among containers, full disks, damaged files and firewalls.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { connect as dial, createServer } from 'node:net';
import { join } from 'node:path';
import { entry, opened, put } from '../stores/helpers.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { launchCli, runCli, runCliJson, startCliRelay } from '../support/cli.mjs';
import { needsPostgres, newDatabase, sql } from '../support/relays/postgres.mjs';
import { until } from '../support/wait.mjs';
import { manifest, releaseFolder } from './helpers.mjs';

const CONTAINER = ['unshare', '-r', '--pid', '--fork', '--mount-proc', '--kill-child'];
const works = ([command, ...args]) => spawnSync(command, args).status === 0;
const fileIn = (data) => join(data, '#lmdb/data.mdb');
const many = (count) =>
  Array.from({ length: count }, (_, at) => entry('node', `k${at}`, 'x'.repeat(at % 50 ? 500 : 9000)));

async function filled(entries = many(300)) {
  const data = temporaryFolder();
  const store = await opened(data);
  await put(store, entries);
  await store.close();
  return data;
}

describe('containers on one volume', () => {
  it('let one relay run, and export and verify beside it', async function () {
    if (!works([...CONTAINER, 'true'])) this.skip();
    const data = await filled(many(3000));
    const options = { runtime: [...CONTAINER, process.execPath] };
    await startCliRelay(['--data', data], options);
    assert.match((await runCli(['relay', '--port', 0, '--data', data], options)).stderr, /Another relay/);
    // This one stalls, so the next has the same process id as a reader, and its first child has too.
    const stalled = launchCli(['export', '--data', data], options);
    await once(stalled.child.stdout, 'data');
    stalled.child.stdout.pause();
    assert.match((await runCli(['export', '--data', data], options)).stdout, /"fields":3000}\n$/);
    assert.equal((await runCli(['verify', '--data', data], options)).status, 0);
    stalled.child.stdout.resume();
    assert.equal((await stalled.ended).status, 0);
  });
});

describe('an interrupted export', () => {
  it('leaves the store to reuse its space', async () => {
    const data = await filled(many(3000));
    const store = await opened(data);
    const job = launchCli(['export', '--data', data]);
    await put(store, [entry('status', 'n', 0)]);
    await once(job.child.stdout, 'data');
    job.child.stdout.pause();
    job.child.kill('SIGINT');
    await once(job.child, 'exit');
    job.child.stdout.resume();
    const before = statSync(fileIn(data)).size;
    for (let n = 1; n < 100; n++) await put(store, [entry('status', 'n', n)]);
    assert.ok(statSync(fileIn(data)).size - before < 500_000);
  });

  it('leaves no unfinished file', async () => {
    const [data, out] = [await filled(many(30_000)), temporaryFolder()];
    const job = launchCli(['export', join(out, 'backup'), '--data', data]);
    await until(() => readdirSync(out).length, 'the file');
    await job.stop('SIGTERM');
    assert.deepEqual(
      readdirSync(out).filter((name) => name !== 'backup'),
      [],
    );
  });
});

describe('a full disk', () => {
  /** A copy of the folder on a disk with no room, which only the command sees. */
  function onFullDisk(test, data) {
    const disk = temporaryFolder();
    if (!works(['unshare', '-rm', 'mount', '-t', 'tmpfs', 'small', disk])) test.skip();
    const script = `mount -t tmpfs -o size=2m small "$0" && cp -r "${data}" "$0/data" &&
      { cat /dev/zero > "$0/filler" 2> /dev/null; exec "$@"; }`;
    return [
      ['--data', join(disk, 'data')],
      { runtime: ['unshare', '-rm', 'sh', '-c', script, disk, process.execPath] },
    ];
  }

  it('lets the relay start on its store', async function () {
    const relay = await startCliRelay(...onFullDisk(this, await filled()));
    assert.match(await (await fetch(`${relay.origin}/metrics`)).text(), /store_fields 300\n/);
    assert.equal((await relay.stop()).status, 0);
  });

  it('is named when there is no room for a new store', async function () {
    const [args, options] = onFullDisk(this, temporaryFolder());
    const { status, stderr } = await runCli(['relay', '--port', 0, ...args], options);
    assert.equal(status, 2);
    assert.match(stderr, /no space left/);
  });
});

describe('a damaged store', () => {
  const zero = (from, to) => (file) => writeFileSync(file, readFileSync(file).fill(0, from, to));
  for (const [reason, damage] of [
    ['is cut short', (file) => truncateSync(file, statSync(file).size - 4096)],
    ['is empty', (file) => truncateSync(file, 0)],
    ['is missing', (file) => rmSync(file)],
    ['lacks its header', zero(0, 100)],
    ['is overwritten', zero(100_000, 200_000)],
  ]) {
    it(`is refused if its file ${reason}`, async () => {
      const data = await filled();
      damage(fileIn(data));
      for (const readOnly of [true, false])
        await assert.rejects(opened(data, { readOnly }), {
          message: new RegExp(`damaged: data.mdb ${reason}`),
        });
    });
  }

  it('is named by each command', async () => {
    const data = await filled();
    truncateSync(fileIn(data), 65536);
    for (const [args, expected] of [
      [['relay', '--port', 0], 2],
      [['export'], 2],
      [['verify'], 1],
    ]) {
      const { status, stderr } = await runCli([...args, '--data', data]);
      assert.deepEqual([status, /is cut short/.test(stderr)], [expected, true]);
    }
  });
});

describe('data files', () => {
  const shared = (folder) =>
    ['', ...readdirSync(folder, { recursive: true })].filter(
      (name) => statSync(join(folder, name)).mode & 0o077,
    );

  it("are private to their user, an earlier release's and an export's too", async function () {
    if (process.platform === 'win32') this.skip();
    const [data, stock] = [join(temporaryFolder(), 'new'), join(temporaryFolder(), 'new')];
    const relay = await startCliRelay(['--data', data]);
    assert.deepEqual(shared(data), []);
    await relay.stop();
    chmodSync(fileIn(data), 0o644);
    await opened(data);
    await runCli(['export', stock, '--format', 'radisk', '--data', data]);
    assert.deepEqual([shared(data), shared(stock)], [[], []]);
  });
});

describe('gun-certify verify', () => {
  const sound = { ok: true, fields: manifest.fields.length, problems: {} };

  it('passes a sound folder, and names a forged field', async () => {
    const data = temporaryFolder();
    assert.equal((await runCli(['verify', '--data', data])).status, 2);
    await runCli(['import', releaseFolder(), '--data', data]);
    assert.deepEqual((await runCliJson(['verify', '--data', data])).json, sound);
    const store = await opened(data);
    const [signed] = await store.get([manifest.samples.owner]);
    await put(store, [{ ...signed, key: 'moved' }]);
    const { status, stdout, stderr } = await runCli(['verify', '--data', data]);
    assert.equal(status, 1);
    assert.match(stdout, /Problems: 1 bad-signature\./);
    assert.match(stderr, /^"moved" of /);
  });

  describe('on PostgreSQL', () => {
    needsPostgres();

    it('passes a sound database, and finds a lost row and an unreadable one', async () => {
      const database = await newDatabase();
      const verify = () => runCliJson(['verify', '--database', database]);
      await runCli(['import', releaseFolder(), '--database', database]);
      assert.deepEqual((await verify()).json, sound);
      await sql(database, 'DELETE FROM gun_certify_fields WHERE sequence = 1');
      const lost = await verify();
      assert.deepEqual([lost.status, Object.keys(lost.json.problems)], [1, ['miscounted']]);
      await sql(database, `UPDATE gun_certify_fields SET body = 'junk' WHERE sequence = 2`);
      assert.deepEqual((await verify()).json.problems, { unreadable: 1 });
    });
  });
});

describe('idle connections to PostgreSQL', () => {
  needsPostgres();

  it("carry traffic and outlast the server's time-out, a snapshot's too", async () => {
    const url = new URL(await newDatabase());
    const { port, hostname } = url;
    const [seen, active] = [new Set(), new Set()];
    const firewall = createServer((near) => {
      const far = dial(port, hostname);
      seen.add(near);
      near.on('data', () => active.add(near));
      for (const [from, to] of [
        [near, far],
        [far, near],
      ])
        from
          .on('error', () => {})
          .on('close', () => to.destroy())
          .pipe(to);
    }).listen(0, '127.0.0.1');
    afterTest(() => void firewall.close());
    await once(firewall, 'listening');
    url.port = firewall.address().port;
    url.searchParams.set('options', `${url.searchParams.get('options') ?? ''} -c idle_session_timeout=2000`);
    const store = await opened({ database: url.href });
    await put(store, [entry('a', 'k'), entry('b', 'k')]);
    const snapshot = store.snapshot()[Symbol.asyncIterator]();
    await snapshot.next();
    active.clear();
    await until(() => active.size === 4, 'traffic on each connection');
    assert.deepEqual([(await snapshot.next()).value.soul, seen.size], ['b', 4]);
  });
});
