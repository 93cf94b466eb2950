// A ready relay in a process of its own, with what it costs: CPU time and memory, from Linux's /proc.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { WebSocket } from 'ws';
import { afterTest } from '../../support/cleanup.mjs';
import { relayCommand } from '../../support/relay-command.mjs';
import { graphOf } from '../../support/signing.mjs';
import { PROFILE } from '../drive.mjs';

const MICROSECONDS_PER_TICK = 10_000;
const IN_FLIGHT = 200;
const PATIENCE_MS = 60_000;

let sent = 0;

/** Runs `work` for each item, with a bounded number under way. */
async function inTurn(items, work) {
  const left = items[Symbol.iterator]();
  const lane = async () => {
    for (const item of left) await work(item);
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
}

/** Resolves with a function that sends a message, and resolves with all its answers. A refusal rejects. */
async function dial(url) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  const waiting = new Map();
  socket.on('message', (text) => {
    for (const message of [JSON.parse(text)].flat()) waiting.get(message['@'])?.(message);
  });
  await once(socket, 'open');
  afterTest(() => socket.terminate());
  const ask = (message) =>
    new Promise((resolve, reject) => {
      const [id, answers] = [`ask-${sent++}-`, []];
      const silence = setTimeout(
        () => reject(new Error('The relay left a message unanswered.')),
        PATIENCE_MS,
      );
      waiting.set(id, (answer) => {
        answers.push(answer);
        if (answer['%']) return silence.refresh();
        clearTimeout(silence);
        waiting.delete(id);
        if (answer.err) reject(new Error(answer.err));
        else resolve(answers);
      });
      socket.send(JSON.stringify({ ...message, '#': id }));
    });
  return { ask, close: () => socket.terminate() };
}

/** Takes the command's configuration. The relay runs until `cleanUp`. */
export async function measuredRelay(config) {
  const relay = await relayCommand(config, PROFILE);
  afterTest(() => relay.kill('SIGTERM'));
  const proc = (name) => readFileSync(`/proc/${relay.child.pid}/${name}`, 'utf8');

  /** Each step has a connection of its own, so that the relay keeps no subscriptions from the one before. */
  async function step(items, work) {
    const { ask, close } = await dial(relay.url);
    const [cpu, began] = [measured.cpu(), performance.now()];
    await inTurn(items, (item) => work(ask, item));
    close();
    measured.noteMemory();
    return { cpu: measured.cpu() - cpu, seconds: (performance.now() - began) / 1000 };
  }

  const measured = {
    url: relay.url,
    stop: () => relay.kill('SIGTERM'),
    /** The most anonymous memory so far, in MiB. */
    peak: 0,
    noteMemory() {
      const anonymous = /^RssAnon:\s+(\d+)/m.exec(proc('status'))?.[1] ?? 0;
      measured.peak = Math.max(measured.peak, anonymous / 1024);
    },
    /** In microseconds, for all its threads. */
    cpu() {
      const [user, system] = proc('stat').split(') ').at(-1).split(' ').slice(11, 13).map(Number);
      return MICROSECONDS_PER_TICK * (user + system);
    },
    async storedFields() {
      const text = await (await relay.get('/metrics')).text();
      return Number(/^gun_certify_store_fields (.+)$/m.exec(text)?.[1] ?? 0);
    },
    /** Sends each list of fields as one put. Resolves with the CPU time and the seconds that all took. */
    write: (puts) => step(puts, (ask, fields) => ask({ put: graphOf(fields) })),
    /** Reads the fields' nodes, and rejects unless every field is there. Resolves as `write` does. */
    readBack(fields) {
      const nodes = new Map();
      for (const field of fields)
        (nodes.get(field.soul) ?? nodes.set(field.soul, []).get(field.soul)).push(field);
      return step(nodes, async (ask, [soul, expected]) => {
        const node = Object.assign({}, ...(await ask({ get: { '#': soul } })).map(({ put }) => put?.[soul]));
        const lost = expected.find(({ key, value }) => node[key] !== value);
        if (lost) throw new Error(`An acknowledged write does not read back: ${soul} ${lost.key}`);
      });
    },
  };
  const sampler = setInterval(
    () => relay.child.exitCode ?? relay.child.signalCode ?? measured.noteMemory(),
    250,
  );
  afterTest(() => clearInterval(sampler));
  return measured;
}
