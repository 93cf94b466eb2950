// A real PostgreSQL of the tests' own, on loopback and in a temporary folder.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { until } from '../wait.mjs';

const DEBIAN = '/usr/lib/postgresql';
const HOW =
  'Install PostgreSQL, as with `apt-get install postgresql`, or set POSTGRES_BIN to the folder of initdb.';
const START_MS = 120_000;

const installed = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
const BIN = [
  process.env.POSTGRES_BIN,
  ...installed.map((version) => join(DEBIAN, version, 'bin')),
  ...process.env.PATH.split(delimiter),
].find((folder) => folder && existsSync(join(folder, 'initdb')));

/** Whether it is installed. If not, it says how to get it, and with REQUIRE_POSTGRES it throws. */
export function hasPostgres() {
  if (!BIN && process.env.REQUIRE_POSTGRES) throw new Error(HOW);
  if (!BIN) console.log(`  Skipped. ${HOW}`);
  return Boolean(BIN);
}

/** Call it in a `describe` whose tests need PostgreSQL. */
export function needsPostgres() {
  before(async function () {
    if (!hasPostgres()) this.skip();
    this.timeout(START_MS);
    await sharedPostgres();
  });
}

// Without a listener this signal skips the `exit` event, and would leave the servers running.
const exitOnSignal = () => process.exit(143);

/** PostgreSQL does not run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs one statement on a connection of its own, and resolves with the rows. */
export async function sql(url, text, values) {
  const { default: pg } = await import('pg');
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return client
    .query(text, values)
    .then(({ rows }) => rows)
    .finally(() => client.end());
}

/** A server that runs until it is stopped or this process ends. Its own encoding is one that most names do not fit. */
export async function startPostgres() {
  if (!BIN) throw new Error(HOW);
  const [user, port, password] = [unprivileged(), await freePort(), `pw-${randomBytes(9).toString('hex')}`];
  const folder = mkdtempSync(join(tmpdir(), 'gun-certify-postgres-'));
  const [data, options] = [join(folder, 'data'), { ...user, cwd: folder }];
  if (user.uid) chownSync(folder, user.uid, user.gid);
  writeFileSync(join(folder, 'password'), password);
  const init = [
    '-D',
    data,
    '-U',
    'relay',
    '-A',
    'password',
    '--pwfile=password',
    '-E',
    'LATIN1',
    '--locale=C',
    '-N',
  ];
  await promisify(execFile)(join(BIN, 'initdb'), init, options);

  let child, exited;
  const server = {
    url: `postgres://relay:${password}@127.0.0.1:${port}/postgres`,
    password,
    port,
    data,
    async start() {
      const flags = ['-D', data, '-p', port, '-h', '127.0.0.1', '-k', ''];
      child = spawn(join(BIN, 'postgres'), flags, { ...options, stdio: 'ignore' });
      exited = once(child, 'exit');
      server.pid = child.pid;
      await until(() => sql(server.url, 'SELECT').catch(() => false), 'PostgreSQL to start', START_MS);
      child.unref();
    },
    /** SIGQUIT ends every process at once with no checkpoint, so the next start recovers as from a crash. */
    async stop(signal = 'SIGQUIT') {
      child.ref();
      child.kill(signal);
      await exited;
    },
  };
  process.off('SIGTERM', exitOnSignal).on('SIGTERM', exitOnSignal);
  process.on('exit', () => {
    child?.kill('SIGQUIT');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  await server.start();
  return server;
}

let shared;

/** The server of all the tests that leave it running. */
export const sharedPostgres = () => (shared ??= startPostgres());

/** The URL of an empty store. It is a schema, which is far quicker to make than a database. */
export async function newDatabase(server) {
  const { url } = server ?? (await sharedPostgres());
  const schema = `test_${randomBytes(6).toString('hex')}`;
  await sql(url, `CREATE SCHEMA ${schema}`);
  return `${url}?options=-csearch_path%3D${schema}`;
}
