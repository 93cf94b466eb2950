// Naming a database, making its tables, and moving data in and out.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startRelay } from '../../dist/relay.js';
import { fill, plain, read } from '../ready/helpers.mjs';
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { runCli, saved, startCliRelay } from '../support/cli.mjs';
import { pairs, SEA } from '../support/peers.mjs';
import { expectAccepted } from '../support/refusal.mjs';
import { freePort, needsPostgres, newDatabase, sql } from '../support/relays/postgres.mjs';
import { readyRelay } from '../support/relays/ready.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure, until } from '../support/wait.mjs';
import { connect, stored } from '../support/wire.mjs';
import { keysHeard, readiness, relaysOn } from './helpers.mjs';

/** Runs the command as if `pg` were not installed. */
const WITHOUT_PG = `const Module = require('node:module');
const load = Module._load;
Module._load = (name, ...rest) => load(name === 'pg' ? 'pg-is-absent' : name, ...rest);`;

describe('a relay without a database', () => {
  it('is ready, and needs no "pg"', async () => {
    const runtime = [process.execPath, '--require', saved(WITHOUT_PG, 'hook.cjs')];
    expect(await readiness(await startCliRelay([], { runtime }))).to.equal(200);
    const database = `postgres://127.0.0.1:${await freePort()}/gun`;
    const { status, stderr } = await runCli(['relay', '--database', database], { runtime });
    expect([status, stderr]).to.satisfy(() => status === 2 && stderr.includes('npm install pg'), stderr);
  });
});

describe('the database option', function () {
  this.timeout(120_000);
  needsPostgres();
  let database, password;
  beforeEach(async () => ({ password } = new URL((database = await newDatabase()))));

  it('makes the tables once, when several relays start at once', async () => {
    const relays = await relaysOn(database, 5);
    await expectAccepted(relays[0], plain('a', 'b'));
    for (const relay of relays) expect(await stored(relay, plain('a', 'b'))).to.equal('v');
    expect(await sql(database, 'SELECT version FROM gun_certify_head')).to.deep.equal([{ version: 1 }]);
  });

  it("refuses a later release's tables", async () => {
    await (await readyRelay({ database })).stop();
    await sql(database, 'UPDATE gun_certify_head SET version = 99');
    expect((await failure(startRelay({ port: 0, database }))).message).to.include('version 99');
  });

  it('comes from a flag, a file or the environment, unless a folder is named', async () => {
    const first = await startCliRelay(['--config', saved({ port: 0, data: 'data' }), '--database', database]);
    await expectAccepted(first, plain('a', 'b'));
    const inFile = await startCliRelay(['--config', saved({ port: 0, database })]);
    process.env.GUN_CERTIFY_DATABASE = database;
    afterTest(() => delete process.env.GUN_CERTIFY_DATABASE);
    const relays = [inFile, await startCliRelay(), await startCliRelay(['--data', 'data'])];
    const found = await Promise.all(relays.map((relay) => stored(relay, plain('a', 'b'))));
    expect(found).to.deep.equal(['v', 'v', undefined]);
    expect(readdirSync(relays[1].cwd)).to.deep.equal([]);
    expect((await failure(startRelay({ database, data: temporaryFolder() }))).message).to.include('not both');
  });

  it('keeps the password out of logs, errors, metrics and the list of processes', async () => {
    const relay = await startCliRelay(['--database', database]);
    const ours = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'gun-certify'`;
    await sql(database, ours);
    await relay.logged('database-found');
    const texts = [
      await (await fetch(`${relay.url}/metrics`)).text(),
      relay.output.stdout,
      relay.output.stderr,
    ];
    const commandLine = `/proc/${relay.child.pid}/cmdline`;
    if (existsSync(commandLine)) texts.push(readFileSync(commandLine, 'utf8'));
    const mistakes = [
      ['relay', '--database', database.replace(password, `${password}x`)],
      ['relay', '--database', database.replace(password, `1/${password}`)],
      ['relay', '--database', database.replace(/:\d+\//, ':port/')],
      ['relay', `--databse=${database}`],
      ['export', '--json', '--database', database.replace(/:\d+\//, `:${await freePort()}/`)],
      ['import', database],
    ];
    for (const words of mistakes) {
      const { status, stdout, stderr } = await runCli(words);
      expect(status, stderr).to.equal(2);
      texts.push(stdout, stderr);
    }
    for (const text of texts) expect(text).to.not.include(password);
  });

  it('moves a store from LMDB to PostgreSQL and back, while its relays run', async () => {
    const [alice, bob] = await pairs(2);
    const cert = await SEA.certify(bob, 'inbox', alice);
    const names = ['a\0b', '\ud83d', '😀', '\uffff', "'; DROP TABLE gun_certify_fields; --", 'é'.repeat(600)];
    const source = await readyRelay();
    await fill(source, [fieldAt(alice, 'inbox/a', 'kept', alice, undefined, { state: 5 })]);
    await fill(source, [
      ...names.map((name) => plain('odd', name, name)),
      fieldAt(alice, 'inbox/a', 1, bob, cert),
    ]);
    const exported = async (...flags) => (await runCli(['export', ...flags])).stdout;
    const input = await exported('--data', source.data);
    expect(input).to.include('"fields":8');

    const subscriber = await connect(await readyRelay({ database }));
    await read(subscriber, { '#': 'odd' });
    expect((await runCli(['import', '-', '--database', database], { input })).status).to.equal(0);
    await until(() => keysHeard(subscriber).length === names.length);
    const [back, data] = [await exported('--database', database), temporaryFolder()];
    expect(back).to.equal(input);
    await runCli(['import', '-', '--data', data], { input: back });
    expect(await exported('--data', data)).to.equal(input);
  });
});
