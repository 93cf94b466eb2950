// npm run fuzz [-- --seconds N --seed N]. Feeds junk to the parsers, then to live relays of its own on loopback.
import { randomUUID } from 'node:crypto';
import { parseArgs } from 'node:util';
import fc from 'fast-check';
import { certify, CertifyError, check, checkField, inspect } from '../../dist/index.js';
import { newPair } from '../bench/data.mjs';
import { cleanUp } from '../support/cleanup.mjs';
import { junkCertificate, junkEnvelope, junkMessage } from '../support/junk.mjs';
import { relayProcess } from '../support/processes.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { fieldAt, onWire } from '../support/signing.mjs';
import { until } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const options = {
  seconds: { type: 'string', default: '120' },
  seed: { type: 'string', default: String(Date.now() % 1e6) },
};
const { values } = parseArgs({ options });
const share = (Number(values.seconds) * 1000) / 4;
let seed = Number(values.seed);
console.log(`Seed ${seed}`);

const [owner, writer] = [newPair(), newPair()];
const cert = onWire(await certify(writer, 'a', owner));
const field = fieldAt(owner, 'a/b', 'x', writer, cert);

/** Gives batches from a generator to `test` for a share of the time, and returns how many inputs that was. */
async function feed(generator, test) {
  let count = 0;
  for (const end = Date.now() + share; Date.now() < end; count += 100)
    await test(fc.sample(generator, { seed: seed++, numRuns: 100 }));
  return count;
}

function fail(what, input) {
  throw new Error(`${what} (batch seed ${seed - 1}): ${JSON.stringify(input)?.slice(0, 2000)}`);
}

async function fuzzParsers() {
  const coded = async (work, input) => {
    const outcome = await work.catch((error) =>
      error instanceof CertifyError ? error : fail(error.stack, input),
    );
    if (outcome.code === 'unavailable') fail('An exception inside the pipeline', input);
  };
  const count = await feed(
    fc.tuple(junkCertificate(cert, owner), junkEnvelope(field, owner), fc.boolean()),
    async (batch) => {
      for (const [junk, envelope, history] of batch) {
        await coded(inspect(junk), junk);
        await coded(check({ cert: junk, owner, writer, path: 'a/b' }), junk);
        await coded(checkField({ ...envelope, history }), envelope);
      }
    },
  );
  console.log(`Parsers: ${count} certificates and as many envelopes, each with a result or a coded refusal.`);
}

/** GUN holds a future-dated public field for as long as it takes. */
const hasFutureDate = (put) =>
  Object.values(put).some((node) =>
    Object.values(node?._?.['>'] ?? {}).some((state) => typeof state === 'number' && state > Date.now()),
  );

async function fuzzRelay(name, relay) {
  const watcher = await connect(relay);
  await watcher.ask({ get: { '#': field.soul } });
  const damage = fc.option(fc.record({ at: fc.nat(), text: fc.string({ maxLength: 2 }) }), { freq: 2 });
  const count = await feed(fc.tuple(junkMessage(field, owner), damage, fc.nat(9)), async (batch) => {
    const client = await connect(relay);
    const owed = new Map();
    for (const [junk, edit, luck] of batch) {
      const message = { '#': randomUUID(), ...junk };
      const text = JSON.stringify(message);
      const at = edit && !luck ? edit.at % text.length : -1;
      client.socket.send(at < 0 ? text : text.slice(0, at) + edit.text + text.slice(at + 1));
      if (at < 0 && junk.put && !hasFutureDate(junk.put) && !['#', '@', 'dam'].some((key) => key in junk))
        owed.set(message['#'], message);
    }
    const honest = await Promise.race([
      client.put(fieldAt(owner, `a/k${seed}`, 'x', writer, cert)),
      until(() => relay.child.exitCode !== null && {}).catch(() => ({})),
    ]);
    if (!honest.ok) fail(`${name} stopped taking honest writes`, honest);
    const unanswered = () => [...owed].find(([id]) => !client.answersTo(id).length)?.[1];
    await until(() => !unanswered(), '', 5000).catch(() =>
      fail(`${name} left a put unanswered`, unanswered()),
    );
    client.socket.terminate();

    for (const node of watcher.heard.splice(0).flatMap(({ put }) => put?.[field.soul] ?? [])) {
      for (const [key, state] of Object.entries(node._['>'])) {
        const passedOn = { soul: field.soul, key, state, value: node[key] };
        if (node[key] !== undefined && !(await checkField(passedOn)).ok)
          fail(`${name} passed on a bad field`, passedOn);
      }
    }
    const pollution = await relay.call?.('pollution');
    if (pollution?.length) fail(`${name} has a polluted prototype`, pollution);
    if (relay.errors.includes('Error')) fail(`${name} threw`, relay.errors);
  });
  console.log(`${name}: ${count} messages; every put answered, nothing bad passed on, nothing thrown.`);
  await cleanUp();
}

try {
  await fuzzParsers();
  await fuzzRelay('gun-certify relay', await relayCommand());
  await fuzzRelay('GUN with AXE', await relayProcess({ ready: false }));
  await fuzzRelay('GUN without AXE', await relayProcess({ ready: false, axe: false }));
} finally {
  await cleanUp();
}
process.exit();
