// Stores that last, when their process is killed, their disk fills up or their files are not what they expect.
import assert from 'node:assert/strict';
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { open } from 'lmdb';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { bundle } from './bundle.mjs';
import { entry, everything, KINDS, opened, put } from './helpers.mjs';

const WRITER = fileURLToPath(new URL('writer.cjs', import.meta.url));
const works = (command, ...args) => spawnSync(command, args).status === 0;

/** `wrapper` is a command that ends by running the writer in its own place. */
function startWriter(place, wrapper = []) {
  const [command, ...args] = [...wrapper, process.execPath, WRITER, bundle, JSON.stringify(place)];
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  const ended = once(child, 'close');
  afterTest(() => (child.kill('SIGKILL'), ended));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  child.stdin.on('error', () => {});
  const send = (soul) => child.stdin.write(`${soul}\n`);
  const next = async () => JSON.parse((await lines.next()).value);
  return { child, ended, send, next, write: (soul) => (send(soul), next()) };
}

for (const { name, place } of KINDS.filter(({ lasts }) => lasts)) {
  describe(`the ${name} store, killed`, () => {
    it('keeps each update that resolved, and no part of another', async () => {
      const where = await place();
      for (let round = 0; round < 3; round++) {
        const { child, ended, send, next } = startWriter(where);
        send(Array.from({ length: 500 }, (_, at) => `${round}-${at}`).join('\n'));
        let last;
        for (let count = 0; count < 5 + round; count++) last = await next();
        child.kill('SIGKILL');
        await ended;

        const store = await opened(where);
        // A commit that the writer had sent may still be under way in a server, and an update waits for that.
        await put(store, []);
        const entries = await everything(store);
        const newest = entries.find(({ sequence }) => sequence === entries.length);
        assert.ok(entries.length >= last.fields);
        assert.equal(entries.length % 100, 0);
        assert.equal(await store.note('soul'), newest.soul);
        await store.close();
      }
    });
  });
}

describe('the LMDB store', () => {
  async function fillAndRecover({ child, ended, write }, makeRoom) {
    let stored = 0;
    while ((await write(`node${stored}`)).outcome === 'stored') assert.ok(++stored < 100);
    assert.ok(stored > 0);
    for (const soul of ['again', 'and again']) {
      const { outcome, cause, fields, sequence } = await write(soul);
      assert.match(cause, /^(File too large|No space left|Input\/output).*the disk has \d+ bytes free/);
      assert.deepEqual([outcome, fields, sequence], ['unavailable', stored * 100, stored * 100]);
    }
    makeRoom();
    const { outcome, fields } = await write('after');
    assert.deepEqual([outcome, fields], ['stored', stored * 100 + 100]);
    child.stdin.end();
    assert.deepEqual(await ended, [0, null]);
    return fields;
  }

  it('rejects at a file size limit, loses nothing, and goes on once it is lifted', async function () {
    if (!works('prlimit', '--version')) this.skip();
    const folder = temporaryFolder();
    const writer = startWriter(folder, ['prlimit', '--fsize=1048576:unlimited']);
    const lift = () => execFileSync('prlimit', [`--pid=${writer.child.pid}`, '--fsize=unlimited']);
    const fields = await fillAndRecover(writer, lift);
    assert.equal((await everything(await opened(folder))).length, fields);
  });

  it('rejects on a full disk, and goes on once there is room', async function () {
    const folder = temporaryFolder();
    if (!works('unshare', '-rm', 'mount', '-t', 'tmpfs', 'small', folder)) this.skip();
    // The mount exists only for the writer, and goes with it.
    const script =
      'mount -t tmpfs -o size=2m small "$0" && head -c 1048576 /dev/zero > "$0/filler" && exec "$@"';
    const writer = startWriter(folder, ['unshare', '-rm', 'sh', '-c', script, folder]);
    await fillAndRecover(writer, () =>
      execFileSync('rm', [`/proc/${writer.child.pid}/root${folder}/filler`]),
    );
  });

  it('does not touch its file for an update that changes nothing', async () => {
    const folder = temporaryFolder();
    const store = await opened(folder);
    await put(store, [entry('a', 'b')], { same: 'text' });
    const read = () => readFileSync(join(folder, '#lmdb/data.mdb'));
    const before = read();
    await put(store, [], { same: 'text' });
    assert.ok(read().equals(before));
    assert.deepEqual(readdirSync(folder), ['#lmdb']);
  });

  it('gives a reader one moment while another process writes', async () => {
    const folder = temporaryFolder();
    const { write } = startWriter(folder);
    for (const soul of ['a', 'b']) await write(soul);
    const sequences = [];
    for await (const { sequence } of (await opened(folder, { readOnly: true })).snapshot()) {
      if (sequences.push(sequence) < 20) await write(sequences.length % 2 ? 'b' : `c${sequence}`);
    }
    assert.deepEqual([sequences.length, Math.max(...sequences)], [200, 200]);
  });

  it('refuses a format that it does not know', async () => {
    const folder = temporaryFolder();
    const root = open({ path: join(folder, '#lmdb') });
    const meta = root.openDB({ name: 'meta', keyEncoding: 'binary', encoding: 'binary', useVersions: true });
    await meta.put(Buffer.alloc(6), Buffer.from([2, 99]), 0);
    await root.close();
    await assert.rejects(opened(folder), { code: 'unavailable', message: /format 99/ });
  });

  it('makes nothing when asked to read a folder that has no database', async () => {
    const folder = temporaryFolder();
    await assert.rejects(opened(folder, { readOnly: true }), /holds no database/);
    assert.deepEqual(readdirSync(folder), []);
  });

  it('says what to install where lmdb is missing, and still offers memory', () => {
    const alone = join(temporaryFolder(), 'stores.cjs');
    copyFileSync(bundle, alone);
    const script = `const { openStore } = require(process.argv[1]);
      openStore().then(() => openStore(process.argv[2])).catch((error) => console.log(error.message));`;
    const output = execFileSync(process.execPath, ['-e', script, alone, temporaryFolder()], { env: {} });
    assert.match(String(output), /npm install lmdb.*\[unavailable\]/);
  });
});
