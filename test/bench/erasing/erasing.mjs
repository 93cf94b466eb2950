// How long the ready relay takes to delete what an erasure closes, and how long another client waits meanwhile.
import { setTimeout as sleep } from 'node:timers/promises';
import { expectOk } from '../../support/refusal.mjs';
import { erasureAt, fieldAt, keyPair } from '../../support/signing.mjs';
import { connect } from '../../support/wire.mjs';
import { median, times, whole } from '../figures.mjs';
import { measuredRelay } from '../sizes/measured-relay.mjs';
import { filledStore, padding } from './stores.mjs';

const POLL_MS = 10;
const IDLE_MS = 2000;

/** Repeats a step until `work` ends. Resolves with the longest that one took. */
async function longestDuring(work, step) {
  let [longest, isOver] = [0, false];
  const end = () => (isOver = true);
  work.then(end, end);
  while (!isOver) {
    const began = performance.now();
    await step();
    longest = Math.max(longest, performance.now() - began);
    await sleep(POLL_MS);
  }
  return longest;
}

export async function erasing({ fields, runs, cases }) {
  const [owner, other] = [keyPair(), keyPair()];
  const sizes = [fields / 100, fields / 10].map(Math.round);
  const parts = Array.from({ length: runs }, (_, run) =>
    sizes.map((size) => [`part-${size}-${run}`, size]),
  ).flat();
  const rest = Math.max(0, fields - sizes[0] - sizes[1]);
  // The store still has `fields` when the last run begins.
  const place = await filledStore(
    cases,
    padding(owner, 'rest', rest),
    ...parts.map((part) => padding(owner, ...part)),
  );
  const relay = await measuredRelay(place);
  const [eraser, reader, writer] = await Promise.all([1, 2, 3].map(() => connect(relay)));
  const write = async () => expectOk(await writer.put(fieldAt(other, 'status', 'here', other)));
  const read = () => reader.get({ soul: `~${owner.pub}/rest/n0`, key: 'k0' });
  const waitsDuring = (work) => Promise.all([read, write].map((step) => longestDuring(work, step)));

  async function erase(path, size) {
    const left = (await relay.storedFields()) - size + 1;
    const began = performance.now();
    expectOk(await eraser.put(erasureAt(owner, path, owner)));
    const acknowledged = performance.now() - began;
    while ((await relay.storedFields()) > left) await sleep(POLL_MS);
    return [acknowledged, performance.now() - began];
  }

  await waitsDuring(sleep(IDLE_MS));
  const idle = await waitsDuring(sleep(IDLE_MS));
  const figures = new Map(sizes.map((size) => [size, []]));
  for (const [path, size] of parts) {
    const work = erase(path, size);
    figures.get(size).push((await Promise.all([work, waitsDuring(work)])).flat());
  }

  const line = (...cells) => console.log(cells.map((cell) => cell.padStart(15)).join(''));
  const ms = (taken) => `${whole(taken)} ms`;
  console.log(
    `\nErasing in a store of ${whole(fields)} fields. Another client's longest wait is that of all runs.`,
  );
  line('fields', 'acknowledged', 'deleted', 'longest read', 'longest write');
  line('none', '', '', ...idle.map(ms));
  const deleted = [];
  for (const [size, all] of figures) {
    const column = (at) => all.map((run) => run[at]);
    deleted.push(median(column(1)));
    line(
      whole(size),
      ...[median(column(0)), deleted.at(-1), Math.max(...column(2)), Math.max(...column(3))].map(ms),
    );
  }
  console.log(`  Ten times the fields took ${times(deleted[1] / deleted[0])} as long.`);
}
