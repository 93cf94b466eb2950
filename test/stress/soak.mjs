// npm run soak [-- --seconds N --connections N --kills N]. Honest and bad traffic at a relay of its own on
// loopback, which it kills and restarts. It exits with 1 unless every count of faults is 0.
// With --catch-up N it has two relays catch up on N writes instead.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { readArguments } from '../bench/arguments.mjs';
import { inboxCertificate, newPair } from '../bench/data.mjs';
import { cleanUp } from '../support/cleanup.mjs';
import { runCli } from '../support/cli.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { fieldAt, graphOf, signText } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { catchUp } from './catch-up.mjs';

const { values } = readArguments({ seconds: 60, connections: 200, kills: 3, 'catch-up': 0 });
const { seconds, connections, kills } = values;
if (values['catch-up']) process.exit((await catchUp(values['catch-up']).finally(cleanUp)) ? 0 : 1);

const PATIENCE_MS = 9000;
/** Marks the value of every write that must be refused. It cannot occur in base64. */
const BAD = '<bad>';

const [owner, revoked] = [newPair(), newPair()];
const relay = await relayCommand();
await (await connect(relay)).put(fieldAt(owner, `certificates/${revoked.pub}`, null, owner));

const badWrites = [
  (path, pair) => fieldAt(owner, path, BAD, pair),
  (path, pair) => fieldAt(owner, path, BAD, pair, undefined, { extra: { '*': pair.pub } }),
  (path, pair) => fieldAt(owner, path, BAD, pair, inboxCertificate(pair, pair)),
  (path, pair) =>
    fieldAt(owner, path, BAD, pair, inboxCertificate(owner, pair, 0, { e: 9000 }), { state: 5000 }),
  (path) => fieldAt(owner, path, BAD, revoked, inboxCertificate(owner, revoked)),
  (path, pair, cert) => fieldAt(owner, `outside/${path}`, BAD, pair, cert),
  (path, pair, cert) => fieldAt(owner, path, BAD, pair, cert, { extra: { '~': signText('other', pair) } }),
  (path, pair, cert) => ({ ...fieldAt(owner, path, BAD, pair, cert), value: BAD }),
];

const acknowledged = new Map();
const latencies = [];
const counts = { bad: 0, passedOn: 0, unanswered: 0, wrongAnswers: 0, peakMemory: 0 };
let running = true;

/** One connection: it subscribes to a neighbour's node, and has one put in flight. One in four sends bad writes too. */
async function client(number) {
  const pair = newPair();
  const cert = inboxCertificate(owner, pair);
  for (let n = 0; running;) {
    const socket = new WebSocket(relay.url.replace('http', 'ws')).on('error', () => {});
    if (!(await once(socket, 'open').catch(() => sleep(100)))) continue;
    let [waitingFor, answer] = [];
    socket.on('close', () => answer?.('closed'));
    socket.on('message', (text) => {
      if (text.includes(BAD)) counts.passedOn++;
      for (const message of [JSON.parse(text)].flat())
        if (waitingFor && message['@'] === waitingFor) answer(message);
    });
    if (number % 10 === 1)
      socket.send(JSON.stringify({ get: { '#': `~${owner.pub}/inbox/n${number - 1}` } }));

    while (running && socket.readyState === socket.OPEN) {
      const path = `inbox/n${number}/k${++n}`;
      const isBad = number % 4 === 0 && n % 5 > 0;
      const field = isBad
        ? badWrites[n % badWrites.length](path, pair, cert)
        : fieldAt(owner, path, `message ${n}`, pair, cert);
      const began = performance.now();
      const timer = setTimeout(() => answer('late'), PATIENCE_MS);
      socket.send(JSON.stringify({ '#': (waitingFor = `${number}-${n}-`), put: graphOf([field]) }));
      const ack = await new Promise((resolve) => (answer = resolve));
      clearTimeout(timer);
      if (ack === 'late') counts.unanswered++;
      if (typeof ack === 'string') continue;
      if (isBad === !ack.err) counts.wrongAnswers++;
      if (isBad) counts.bad++;
      else latencies.push(performance.now() - began);
      if (!ack.err) acknowledged.set(`${field.soul} ${field.key}`, field.value);
      await sleep(Math.random() * 200);
    }
    socket.terminate();
  }
}

async function sampleMemory() {
  for (; running; await sleep(250)) {
    const metrics = await relay
      .get('/metrics')
      .then(
        (response) => response.text(),
        () => '',
      )
      .catch(() => '');
    counts.peakMemory = Math.max(
      counts.peakMemory,
      Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)?.[1] ?? 0),
    );
  }
}

async function restart() {
  await relay.kill();
  await relay.start();
}

try {
  const work = [sampleMemory(), ...Array.from({ length: connections }, (_, number) => client(number))];
  for (let round = 0; round <= kills; round++) {
    await sleep((seconds * 1000) / (kills + 1));
    if (round < kills) await restart();
  }
  running = false;
  await Promise.all(work);

  await restart();
  const honest = acknowledged.size;
  let heardAt = Date.now();
  const reader = await connect(relay, ({ put = {} }, self) => {
    heardAt = Date.now();
    self.heard.length = 0;
    for (const [soul, node] of Object.entries(put)) {
      for (const key in node)
        if (acknowledged.get(`${soul} ${key}`) === node[key]) acknowledged.delete(`${soul} ${key}`);
    }
  });
  for (let number = 0; number < connections; number++)
    await reader.ask({ get: { '#': `~${owner.pub}/inbox/n${number}` } });
  await until(() => !acknowledged.size || Date.now() - heardAt > 5000, 'the read-back', 600_000);
  // An export also has what the relay would not serve.
  const exported = await runCli(['export', '--data', relay.data]);
  if (exported.status) throw new Error(exported.stderr);
  const storedBad = exported.stdout.split(BAD).length - 1;

  latencies.sort((a, b) => a - b);
  const percentile = (share) => latencies[Math.floor((latencies.length - 1) * share)].toFixed(0);
  console.log(
    `${connections} connections for ${seconds} s, ${kills} kills: ${honest} honest writes acknowledged, ${counts.bad} bad ones answered`,
  );
  const faults = {
    'acknowledged writes lost': acknowledged.size,
    'bad writes stored or passed on': storedBad + counts.passedOn,
    'puts left unanswered by a live relay': counts.unanswered,
    'puts with the wrong answer': counts.wrongAnswers,
  };
  for (const [name, count] of Object.entries(faults)) console.log(`  ${name}: ${count}`);
  console.log(
    `  latency of honest writes: median ${percentile(0.5)} ms, 99th percentile ${percentile(0.99)} ms, longest ${percentile(1)} ms`,
  );
  console.log(`  the relay's peak resident memory: ${(counts.peakMemory / 2 ** 20).toFixed(0)} MiB`);
  process.exitCode = honest && !Object.values(faults).some(Boolean) ? 0 : 1;
} finally {
  await cleanUp();
}
