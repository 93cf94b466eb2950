// Feeds in Chromium with IndexedDB, from the ready relay, beside stock GUN's `map().on`.
import { startMeasured } from '../drive.mjs';
import { median, times, whole } from '../figures.mjs';
import { hasChromium } from '../in-chromium.mjs';
import { startDevices } from './devices.mjs';
import { fillList } from './lists.mjs';

const [SHORT, LONG, WINDOW] = [2000, 20_000, 50];
const FIRST = { name: 'first load' };
const RELOAD = { name: 'reload' };
const OFFLINE = { name: 'reload offline', isOffline: true };
const LAST = { name: `last ${WINDOW}`, last: WINDOW };

/** The loads of one case follow each other on one device. */
const casesWith = (posts) => ({
  stock: { mode: 'stock', count: SHORT, loads: [FIRST, RELOAD] },
  plain: { count: SHORT, loads: [FIRST, RELOAD, OFFLINE] },
  group: { kind: 'group', count: SHORT, loads: [FIRST, RELOAD, OFFLINE] },
  protected: { kind: 'protected', count: SHORT, loads: [FIRST, RELOAD, OFFLINE] },
  last: { count: LONG, loads: [LAST] },
  larger: { count: posts, loads: [LAST] },
  all: { count: LONG, loads: [FIRST, RELOAD] },
});

function print(name, { count, loads, runs }, stock) {
  loads.forEach((load, at) => {
    const of = (figure, from = runs, index = at) => median(from.map((run) => run[index][figure]));
    const megabytes = (figure) => whole(of(figure) / 1e6);
    const notes = [
      // Stock's first load stands beside a first load of a feed, and its reload beside any reload.
      stock &&
        (load.last || count === SHORT) &&
        `${times(of('shown', stock.runs, Math.min(at, 1)) / of('shown'))} stock`,
      of('current') > of('shown') + 1 && `current at ${whole(of('current'))} ms`,
      `heap ${megabytes('heap')} MB`,
      of('peakHeap') && `peak ${megabytes('peakHeap')} MB`,
      of('longestTask') && `longest task ${whole(of('longestTask'))} ms`,
    ];
    const title = `${name}, ${whole(count)} posts, ${load.name}`;
    console.log(
      `  ${title.padEnd(40)} ${whole(of('shown')).padStart(6)} ms   ${notes.filter(Boolean).join(', ')}`,
    );
  });
}

export async function feeds({ posts, runs, cases: chosen }) {
  if (!hasChromium) return console.log('\nNo Chromium: install it, or set CHROMIUM, to measure feeds.');
  const all = casesWith(posts);
  const names = chosen ? chosen.split(',') : Object.keys(all);
  const unknown = names.find((name) => !Object.hasOwn(all, name));
  if (unknown !== undefined)
    throw new Error(`No case "${unknown}". Choose from: ${Object.keys(all).join(', ')}.`);

  const relay = await startMeasured('command');
  const lists = {};
  const cases = {};
  for (const name of names) {
    const { mode = 'feed', kind = 'plain', count, loads } = all[name];
    const list = (lists[kind + count] ??= await fillList(relay, kind, count));
    cases[name] = { mode, count, loads, list, runs: [] };
  }

  const onNewDevice = await startDevices();
  console.log(`\nA list in Chromium with IndexedDB: feeds, and stock's map().on over ${whole(SHORT)} posts`);
  for (const [name, each] of Object.entries(cases)) {
    const loads = each.loads.map((load) => ({ ...each.list, ...load, name: `${name} ${load.name}` }));
    while (each.runs.length < runs) each.runs.push(await onNewDevice(each.mode, loads));
    print(name, each, cases.stock?.runs.length ? cases.stock : undefined);
  }
}
