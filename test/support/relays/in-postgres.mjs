// Lets the tests that think in data folders run on PostgreSQL.
import { existsSync, readdirSync } from 'node:fs';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { runCli } from '../cli.mjs';
import { graphOf } from '../signing.mjs';
import { loadSource } from '../source.mjs';
import { POSTGRES } from './kind.mjs';
import { newDatabase } from './postgres.mjs';

const databases = new Map();

/** With RELAY=postgres, the database that stands for a folder. What a stock relay left in it is imported. */
export async function databaseFor(folder) {
  if (!POSTGRES || !folder) return undefined;
  if (!databases.has(folder)) {
    databases.set(folder, await newDatabase());
    if (existsSync(folder) && readdirSync(folder).length)
      await runCli(['import', folder, '--database', databases.get(folder)]);
  }
  return databases.get(folder);
}

let reader;

function startReader() {
  const { bundle } = loadSource(['relay/stores/postgres/line', 'relay/stores/postgres/rows']);
  const [{ port1, port2 }, isDone] = [new MessageChannel(), new Int32Array(new SharedArrayBuffer(4))];
  const options = { workerData: { bundle, port: port2, isDone }, transferList: [port2] };
  new Worker(new URL('postgres-reader.cjs', import.meta.url), options).unref();
  return (database) => {
    Atomics.store(isDone, 0, 0);
    port1.postMessage(database);
    if (Atomics.wait(isDone, 0, 0, 20_000) === 'timed-out') throw new Error('The database was not read.');
    const { entries, error } = receiveMessageOnPort(port1).message;
    if (error) throw error;
    return entries;
  };
}

/** Reads the database itself, and waits for a worker to do so, because tests look at a relay's graph in one step. */
export function databaseGraph(database) {
  return { graph: () => graphOf((reader ??= startReader())(database)) };
}
