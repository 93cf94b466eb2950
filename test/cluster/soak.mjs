// Three relays on one database, under writes and revocations, while relays and the database are killed in turn.
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { inspect } from '../../dist/index.js';
import { fieldsOf, read, times } from '../ready/helpers.mjs';
import { afterTest } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { startPostgres } from '../support/relays/postgres.mjs';
import { fieldAt, graphOf, keyPair, rawCertificate } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';
import { whenReady } from './helpers.mjs';

const WRITERS = 6;
const PATIENCE_MS = 30_000;
const anyOf = (items) => items[Math.floor(Math.random() * items.length)];

/** Stays with one relay, and dials it again when it has been killed. */
class Client {
  #waiting = new Map();
  #sent = 0;
  #isStopped = false;

  constructor(relay, { onOpen, onMessage } = {}) {
    const dial = () => {
      const socket = (this.socket = new WebSocket(relay.url.replace('http', 'ws')));
      socket.on('error', () => {}).on('open', () => onOpen?.(this));
      socket.on('message', (text) => {
        for (const message of [JSON.parse(text)].flat()) {
          onMessage?.(message);
          if (!message['%']) this.#waiting.get(message['@'])?.(message);
        }
      });
      socket.on('close', () => {
        for (const settle of this.#waiting.values()) settle({ code: 'closed' });
        setTimeout(() => this.#isStopped || dial(), 100);
      });
    };
    dial();
    afterTest(() => ((this.#isStopped = true), this.socket.terminate()));
  }

  /** Resolves with the last answer, or with the code `closed` or `unanswered`. */
  ask(message) {
    if (this.socket.readyState !== WebSocket.OPEN) return Promise.resolve({ code: 'closed' });
    const id = `${Math.random()}-${this.#sent++}`;
    this.socket.send(JSON.stringify({ ...message, '#': id }));
    return new Promise((resolve) => {
      const settle = (answer) => (clearTimeout(timer), this.#waiting.delete(id), resolve(answer));
      const timer = setTimeout(settle, PATIENCE_MS, { code: 'unanswered' });
      this.#waiting.set(id, settle);
    });
  }
}

/** It reads once on each socket, so all that is written while the socket lasts has to come as an update. */
function subscribe(relay, soul) {
  const heard = new Set();
  const onMessage = ({ put }) => fieldsOf(put).forEach(({ key }) => heard.add(key));
  const onOpen = async (client) => {
    while ((await client.ask({ get: { '#': soul } })).code === 'unavailable') await sleep(100);
  };
  new Client(relay, { onOpen, onMessage });
  return heard;
}

/** Resolves with what it did, and with the `faults`, which must all be 0. A round kills a relay, and then the database. */
export async function soak({ rounds, writesBetween }) {
  const server = await startPostgres();
  afterTest(() => server.stop());
  const relays = await Promise.all(times(3, () => relayCommand({ database: server.url })));
  const owner = keyPair();
  const soul = `~${owner.pub}/inbox`;
  const subscribers = relays.map((relay) => subscribe(relay, soul));
  const [acknowledged, forbidden, letIn] = [new Map(), new Set(), new Set()];
  const counts = { revocations: 0, unavailable: 0, slowestMs: 0 };
  let [unanswered, written, isRunning] = [0, 0, true];

  async function put(client, field) {
    const began = performance.now();
    const { code, ok } = await client.ask({ put: graphOf([field]) });
    counts.slowestMs = Math.max(counts.slowestMs, Math.round(performance.now() - began));
    if (code === 'unanswered') unanswered++;
    if (code === 'unavailable') counts.unavailable++;
    if (code === 'closed' || code === 'unavailable') await sleep(50);
    return ok !== undefined;
  }

  /** Writes at random relays, has its certificate revoked at one, and at once tries all three with a backdated write. */
  async function writeUntilRevoked(clients) {
    const [pair, state] = [keyPair(), Date.now() - 1000];
    const cert = rawCertificate({ c: pair.pub, w: { '*': 'inbox' } }, owner);
    const { id } = await inspect(`SEA${JSON.stringify(cert)}`);
    const next = () => fieldAt(owner, `inbox/k${written++}`, 'text', pair, cert, { state });
    const write = async (field) =>
      (await put(anyOf(clients), field)) && acknowledged.set(field.key, field.value);
    for (let turn = 0; turn < 3; turn++) await Promise.all(times(4, next).map(write));
    const [revocation, late] = [fieldAt(owner, `certificates/revoked/${id}`, true, owner), clients.map(next)];
    while (!(await put(anyOf(clients), revocation))) if (!isRunning) return;
    counts.revocations++;
    for (const { key } of late) forbidden.add(key);
    await Promise.all(late.map(async (field, at) => (await put(clients[at], field)) && letIn.add(field.key)));
  }

  const writers = times(WRITERS, async () => {
    const clients = relays.map((relay) => new Client(relay));
    while (isRunning) await writeUntilRevoked(clients);
  });
  const progress = (goal = acknowledged.size + writesBetween) =>
    until(() => acknowledged.size >= goal, 'more acknowledged writes', 120_000);
  try {
    for (let round = 0; round < rounds; round++) {
      const relay = relays[round % relays.length];
      await progress();
      await relay.kill();
      await progress();
      await relay.start();
      await progress();
      await server.stop();
      await server.start();
    }
    await Promise.all(relays.map(whenReady));
    await progress();
  } finally {
    isRunning = false;
    await Promise.all(writers);
  }

  const missed = () =>
    subscribers.flatMap((heard) => [...acknowledged.keys()].filter((key) => !heard.has(key))).length;
  await until(() => !missed(), 'the subscribers', PATIENCE_MS).catch(() => undefined);
  const missedBySubscribers = missed();
  const kept = new Map(
    (await read(await connect(relays[0]), { '#': soul })).map(({ key, value }) => [key, value]),
  );
  for (const key of forbidden) if (kept.has(key)) letIn.add(key);
  const lost = [...acknowledged].filter(([key, value]) => kept.get(key) !== value).length;
  return {
    acknowledged: acknowledged.size,
    ...counts,
    faults: { lost, letInAfterRevocation: letIn.size, missedBySubscribers, unanswered },
  };
}
