// A relay that was away for many writes, and an empty one, catch up with a full one.
import { createHash } from 'node:crypto';
import { createReadStream, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { newPair, writeSource } from '../bench/data.mjs';
import { flood } from '../bench/drive.mjs';
import { metric } from '../ready/helpers.mjs';
import { temporaryFolder } from '../support/cleanup.mjs';
import { runCli } from '../support/cli.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { until } from '../support/wait.mjs';

const BATCH = 20_000;
const BEFORE = 1000;

/** Gives up only when the relay stops making progress. */
async function reach(relay, count) {
  const fields = () => metric(relay, 'store_fields');
  for (let had; (had = await fields()) < count; await sleep(250))
    await until(async () => (await fields()) > had, `more than ${had} fields`, 60_000);
}

async function digestOfExport({ data }) {
  const [file, hash] = [join(temporaryFolder(), 'export'), createHash('sha256')];
  const { status, stderr } = await runCli(['export', file, '--data', data]);
  if (status) throw new Error(stderr);
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  rmSync(file);
  return hash.digest('hex');
}

/** Resolves with whether all three exports are the same. */
export async function catchUp(writes) {
  const [identity, other, next] = [newPair(), newPair(), writeSource({ length: 64, nodes: 1000 })];
  const full = await relayCommand({ trust: [identity.pub, other.pub] });
  const away = await relayCommand({ identity, peers: [full.url] });
  await flood(full.url, next(BEFORE));
  await reach(away, BEFORE);
  await away.kill();
  for (let left = writes; left > 0; left -= BATCH) await flood(full.url, next(Math.min(left, BATCH)));

  const relays = [full];
  const starts = {
    'that was away': () => away.start().then(() => away),
    'that was empty': () => relayCommand({ identity: other, peers: [full.url] }),
  };
  for (const [name, start] of Object.entries(starts)) {
    const began = performance.now();
    relays.push(await start());
    await reach(relays.at(-1), BEFORE + writes);
    const seconds = ((performance.now() - began) / 1000).toFixed(1);
    console.log(`The relay ${name} had all ${BEFORE + writes} fields after ${seconds} s.`);
  }
  const digests = new Set();
  for (const relay of relays) digests.add(await digestOfExport(relay));
  console.log(digests.size === 1 ? 'The three exports are the same.' : 'The exports differ.');
  return digests.size === 1;
}
