// Starts the benchmarks' processes, and loads a relay over real sockets.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { afterTest, cleanUp, temporaryFolder } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { graphOf } from '../support/signing.mjs';

const CONNECTIONS = 50;
const IN_FLIGHT = 4000;
/** BENCH_PROFILE=folder writes a CPU profile of each measured process there. */
export const PROFILE = process.env.BENCH_PROFILE
  ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
  : [];

let floods = 0;

export const dataFile = () => join(temporaryFolder(), 'data');

/** Gives a job to a new process, and resolves with its result. The process lives until `cleanUp`, except a reader, which would answer the next one's reads. */
export async function inProcess(script, request) {
  const options = { stdio: ['ignore', 'ignore', 'inherit', 'ipc'], execArgv: ['--expose-gc', ...PROFILE] };
  const child = fork(new URL(script, import.meta.url), options);
  const exited = once(child, 'exit');
  const stop = () => (child.connected && child.disconnect(), exited);
  afterTest(stop);
  child.send(request);
  const [result] = await Promise.race([once(child, 'message'), exited]);
  if (typeof result !== 'object' || !result) throw new Error(`The ${request.job} process failed.`);
  if (request.job === 'reader') await stop();
  return request.job === 'relay' ? { ...result, pid: child.pid, stop } : result;
}

/** Sends each field as a put, and resolves with the seconds until all are acknowledged. */
export async function flood(url, fields, name = 'the relay') {
  const run = floods++;
  const frames = fields.map((field, n) => JSON.stringify({ '#': `w${run}-${n}-`, put: graphOf([field]) }));
  const sockets = Array.from({ length: CONNECTIONS }, () => new WebSocket(url.replace('http', 'ws')));
  await Promise.all(sockets.map((socket) => once(socket, 'open')));
  const acknowledged = new Set();
  const began = performance.now();
  let latest = began;
  await new Promise((resolve, reject) => {
    const stalled = setTimeout(resolve, 20_000);
    sockets.forEach((socket, first) => {
      let next = first;
      const send = () => next < frames.length && socket.send(frames[(next += CONNECTIONS) - CONNECTIONS]);
      socket.on('message', (text) => {
        for (const { '@': id, err } of [JSON.parse(text)].flat()) {
          if (err) reject(new Error(err));
          if (!id || acknowledged.has(id)) continue;
          stalled.refresh();
          latest = performance.now();
          if (acknowledged.add(id).size === frames.length) resolve(clearTimeout(stalled));
          send();
        }
      });
      for (let n = 0; n < IN_FLIGHT / CONNECTIONS; n++) send();
    });
  });
  for (const socket of sockets) socket.terminate();
  // GUN forgets where to send an answer after nine seconds. Such a run counts at the rate of those that came.
  const missing = fields.length - acknowledged.size;
  if (missing) console.log(`  (${name} left ${missing} of ${fields.length} puts unanswered)`);
  return ((latest - began) / 1000) * (fields.length / acknowledged.size);
}

const bytesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => statSync(join(folder, name), { throwIfNoEntry: false }))
    .reduce((sum, file) => sum + (file?.isFile() ? file.size : 0), 0);

/** A relay with disk storage, until `cleanUp`. `mode` may also be 'command', for the ready relay. */
export async function startMeasured(mode) {
  const data = dataFile();
  async function start() {
    if (mode !== 'command') return inProcess('worker.cjs', { job: 'relay', mode, file: data });
    const { url, child, kill } = await relayCommand({ data }, PROFILE);
    const stop = () => kill('SIGTERM');
    afterTest(stop);
    return { url, pid: child.pid, stop };
  }
  const relay = {
    ...(await start()),
    data,
    bytes: () => bytesIn(data),
    restart: () =>
      relay
        .stop()
        .then(start)
        .then((started) => Object.assign(relay, started)),
  };
  return relay;
}

/** The seconds that a new relay takes to store some writes. */
export async function relaySeconds(mode, fields) {
  return flood((await startMeasured(mode)).url, fields, mode).finally(cleanUp);
}
