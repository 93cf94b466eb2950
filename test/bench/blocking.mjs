// Blocking a writer at the ready relay, as their own fields and everyone else's grow.
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { afterTest } from '../support/cleanup.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { fieldAt, graphOf } from '../support/signing.mjs';
import { inboxCertificate, newPair } from './data.mjs';
import { flood } from './drive.mjs';
import { median, whole } from './figures.mjs';

const OWN_FIELDS = [500, 5000];
const BATCH = 20_000;

/** Resolves with a function that sends a message, and resolves with the number of fields in its answers. */
async function connect({ url }) {
  const socket = new WebSocket(url.replace('http', 'ws'));
  const waiting = new Map();
  socket.on('message', (text) => {
    for (const { '@': id, '%': hasMore, put = {}, err } of [JSON.parse(text)].flat()) {
      const asked = waiting.get(id);
      if (!asked) continue;
      if (err) throw new Error(err);
      for (const node of Object.values(put)) asked.fields += Object.keys(node).length - 1;
      if (!hasMore) asked.resolve(asked.fields);
    }
  });
  await once(socket, 'open');
  afterTest(() => socket.terminate());
  return (message) =>
    new Promise((resolve) => {
      const id = Math.random().toString(36).slice(2);
      waiting.set(id, { fields: 0, resolve });
      socket.send(JSON.stringify({ '#': id, ...message }));
    });
}

function writerIn(owner, node) {
  const pair = newPair();
  const cert = inboxCertificate(owner, pair);
  let made = 0;
  const next = () => fieldAt(owner, `inbox/${node(made)}/k${made++}`, 'text', pair, cert);
  return { pair, write: (count) => Array.from({ length: count }, next) };
}

/** From sending the block until a read shows none of the writer's fields, and the longest that another read takes meanwhile. */
async function timeBlock(ask, askBeside, owner, { pair, soul, count }) {
  const record = (value) => ({
    put: graphOf([fieldAt(owner, `certificates/blocked/${pair.pub}`, value, owner)]),
  });
  const [block, read] = [record(true), { get: { '#': soul } }];
  let [isOver, longest] = [false, 0];
  const beside = (async () => {
    while (!isOver) {
      const asked = performance.now();
      await askBeside({ get: { '#': `~${owner.pub}/inbox/n0`, '.': 'k0' } });
      longest = Math.max(longest, performance.now() - asked);
    }
  })();
  const began = performance.now();
  await ask(block);
  const inForce = performance.now() - began;
  if (await ask(read)) throw new Error("The blocked writer's fields are still served.");
  const gone = performance.now() - began;
  isOver = true;
  await beside;
  await ask(record(false));
  if ((await ask(read)) !== count) throw new Error("The unblocked writer's fields have not all come back.");
  return [inForce, gone, longest];
}

export async function blocking({ writes, runs }) {
  const [owner, relay] = [newPair(), await relayCommand()];
  const spammers = [];
  for (const count of OWN_FIELDS) {
    const { pair, write } = writerIn(owner, () => `spam${count}`);
    await flood(relay.url, write(count));
    spammers.push({ pair, count, soul: `~${owner.pub}/inbox/spam${count}` });
  }
  const others = writerIn(owner, (n) => `n${n % 1000}`);
  console.log(
    '\nBlocking a writer, in ms: until in force; until all their fields read as gone; longest other read',
  );
  let stored = 0;
  for (const size of [Math.ceil(writes / 100), writes]) {
    for (let count; (count = Math.min(size - stored, BATCH)) > 0; stored += count)
      await flood(relay.url, others.write(count));
    const [ask, askBeside] = [await connect(relay), await connect(relay)];
    for (const spammer of spammers) {
      const all = [];
      for (let run = 0; run < runs; run++) all.push(await timeBlock(ask, askBeside, owner, spammer));
      const figures = all[0].map((_, at) =>
        median(all.map((each) => each[at]))
          .toFixed(1)
          .padStart(8),
      );
      console.log(
        `  ${whole(spammer.count).padStart(6)} own of ${whole(size).padStart(9)} others' ${figures.join('')}`,
      );
    }
  }
}
