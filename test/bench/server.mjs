// The ready relay beside a stock one, through plain sockets.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { afterTest, cleanUp } from '../support/cleanup.mjs';
import { graphOf } from '../support/signing.mjs';
import { certifiedWrites, writeSource } from './data.mjs';
import { flood, startMeasured } from './drive.mjs';
import { median, medians, times, whole } from './figures.mjs';

const KINDS = ['stock', 'command'];
const NAMES = { stock: 'stock', command: 'ready' };
/** A relay that has sent nothing for this long is taken to have finished. */
const SILENCE_MS = 5000;
const WARM_UP = 8000;

async function open({ url }, hear) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  socket.on('message', (text) => [JSON.parse(text)].flat().forEach(hear));
  await once(socket, 'open');
  afterTest(() => socket.terminate());
  return (message) => socket.send(JSON.stringify(message));
}

/** Subscribes to a stored field's node. Resolves with the list that later frames go to, unread, with their times. */
async function subscribe({ url }, id, { soul, key }) {
  const socket = new WebSocket(url.replace('http', 'ws'), { skipUTF8Validation: true });
  await once(socket, 'open');
  afterTest(() => socket.terminate());
  socket.send(JSON.stringify({ '#': id, get: { '#': soul } }));
  await new Promise((resolve) => socket.on('message', (text) => text.includes(`"${key}"`) && resolve()));
  const frames = [];
  socket.removeAllListeners('message').on('message', (text) => frames.push({ text, at: performance.now() }));
  return frames;
}

/** Counts distinct names. `rate` resolves with how many came each second, once all have or no more do. */
function tally(expected) {
  const seen = new Set();
  let latest, finish, silence;
  return {
    add(name) {
      if (seen.size === seen.add(name).size) return;
      latest = performance.now();
      silence?.refresh();
      if (seen.size === expected) finish();
    },
    async rate(kind, start) {
      const began = performance.now();
      await new Promise((resolve) => {
        silence = setTimeout((finish = resolve), SILENCE_MS);
        start();
      });
      clearTimeout(silence);
      if (seen.size < expected) console.log(`  (${NAMES[kind]} sent ${seen.size} of ${expected})`);
      return seen.size && (seen.size * 1000) / (latest - began);
    },
  };
}

function eachName({ put = {} }, take) {
  for (const soul in put) for (const key in put[soul]._['>']) take(key);
}

/** In MiB, where Linux tells it. Pages of the database's file are left out: the system takes them back at need. */
function anonymousMemory({ pid }) {
  if (process.platform !== 'linux') return NaN;
  return /^RssAnon:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
}

function compare(title, unit, { stock, command }, format = whole) {
  console.log(`\n${title}\n  stock ${format(stock)}${unit}   ready ${format(command)}${unit}`);
  console.log(`  ready to stock: ${times(command / stock)}, stock to ready: ${times(stock / command)}`);
}

const withRelay = (measure) => async (kind) => measure(await startMeasured(kind), kind).finally(cleanUp);

/** Each benchmark takes the command's options. */
export const serverBenchmarks = {
  async latency({ runs }) {
    const fields = certifiedWrites({ count: 30, writers: 1 });
    const measure = async (relay) => {
      let answer;
      const send = await open(relay, (message) => message['@'] && answer(message));
      const taken = [];
      for (const field of fields) {
        const began = performance.now();
        send({ '#': `put-${field.key}-`, put: graphOf([field]) });
        const { err } = await new Promise((resolve) => (answer = resolve));
        if (err) throw new Error(err);
        taken.push(performance.now() - began);
      }
      return median(taken);
    };
    const title = 'One certified write until its acknowledgement: the median of 30';
    compare(title, ' ms', await medians(KINDS, runs, withRelay(measure)), (ms) => ms.toFixed(1));
  },

  async restart({ runs }) {
    const fields = certifiedWrites({ count: 8000, nodes: 80 });
    const souls = new Set(fields.map(({ soul }) => soul));
    const relays = {};
    for (const kind of KINDS) await flood((relays[kind] = await startMeasured(kind)).url, fields, kind);
    const measure = async (kind) => {
      await relays[kind].restart();
      const heard = tally(fields.length);
      const send = await open(relays[kind], (message) => eachName(message, heard.add));
      return heard.rate(kind, () =>
        souls.forEach((soul) => send({ '#': `get-${soul}`, get: { '#': soul } })),
      );
    };
    compare('Reading 80 nodes of 100 fields after a restart', '/s', await medians(KINDS, runs, measure));
  },

  async subscribers({ runs }) {
    const [first, ...fields] = certifiedWrites({ count: 1001, nodes: 1 });
    const measure = async (relay, kind) => {
      await flood(relay.url, [first], kind);
      const inboxes = [];
      for (let n = 0; n < 100; n++) inboxes.push(await subscribe(relay, `get-${n}`, first));
      const send = await open(relay, () => {});
      const began = performance.now();
      for (const field of fields) send({ '#': `put-${field.key}-`, put: graphOf([field]) });
      const lastAt = () => Math.max(began, ...inboxes.map((frames) => frames.at(-1)?.at ?? 0));
      while (performance.now() - lastAt() < SILENCE_MS) await sleep(100);

      // The frames are read only now, or this one process would be slower at that than a relay is at sending them.
      let [count, latest] = [0, began];
      for (const frames of inboxes) {
        const unseen = new Set(fields.map(({ key }) => key));
        for (const { text, at } of frames) {
          const take = (key) => unseen.delete(key) && (latest = Math.max(latest, at));
          for (const message of [JSON.parse(text)].flat()) eachName(message, take);
        }
        count += fields.length - unseen.size;
      }
      const expected = inboxes.length * fields.length;
      if (count < expected) console.log(`  (${NAMES[kind]} sent ${count} of ${expected})`);
      return count && (count * 1000) / (latest - began);
    };
    const title = 'Delivering 1,000 certified writes to each of 100 subscribers';
    compare(title, '/s', await medians(KINDS, runs, withRelay(measure)));
  },

  async growth({ writes }) {
    console.log(`\nThe ready relay at each tenth of ${whole(writes)} certified writes of 64 characters`);
    const [relay, next] = [await startMeasured('command'), writeSource({ length: 64, nodes: 1000 })];
    // Cold code would slow the first tenth, and so flatter the others.
    await flood(relay.url, next(WARM_UP));
    const rates = [];
    for (let done = 0; done < writes;) {
      let [seconds, memory] = [0, 0];
      const count = Math.ceil(writes / 10);
      // Signing takes turns with the relay, and is not timed.
      for (let left = count; left > 0; left -= 20_000) {
        seconds += await flood(relay.url, next(Math.min(left, 20_000)));
        memory = Math.max(memory, anonymousMemory(relay));
      }
      rates.push(count / seconds);
      const disk = relay.bytes() / (WARM_UP + (done += count));
      const rate = `${whole(rates.at(-1))}/s, ${times(rates.at(-1) / rates[0])} the first`;
      console.log(
        `  ${whole(done).padStart(9)}: ${rate}; ${whole(memory)} MiB anonymous; ${whole(disk)} bytes a write`,
      );
    }
  },

  async disk() {
    console.log('\nBytes on disk for each of 4,000 certified writes of 64 characters');
    for (const padding of [0, 2000]) {
      const fields = certifiedWrites({ count: 4000, length: 64, padding });
      const sizes = [];
      for (const kind of KINDS) {
        const relay = await startMeasured(kind);
        await flood(relay.url, fields, kind);
        sizes.push(`${NAMES[kind]} ${whole(relay.bytes() / fields.length)}`);
        await cleanUp();
      }
      const { length } = JSON.stringify(JSON.parse(fields[0].value)['+']);
      console.log(`  a certificate of ${whole(length)} characters: ${sizes.join('   ')}`);
    }
  },

  async connections({ connections }) {
    const fields = certifiedWrites({ count: 1000, nodes: 1000 });
    const measure = async (relay, kind) => {
      await flood(relay.url, fields, kind);
      for (let at = 0; at < connections; at += 100) {
        const ids = Array.from({ length: Math.min(100, connections - at) }, (_, n) => at + n);
        const heard = tally(ids.length);
        const subscriber = async (n) => {
          const send = await open(relay, (message) => message['@'] === `get-${n}` && heard.add(n));
          return () => send({ '#': `get-${n}`, get: { '#': fields[n % fields.length].soul } });
        };
        const reads = await Promise.all(ids.map(subscriber));
        await heard.rate(kind, () => reads.forEach((read) => read()));
      }
      await sleep(1000);
      return anonymousMemory(relay);
    };
    const title = `Anonymous resident memory with ${whole(connections)} subscribed connections`;
    compare(title, ' MiB', await medians(KINDS, 1, withRelay(measure)));
  },
};
