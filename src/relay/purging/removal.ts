/** Carries out a purge in short steps. The list changes first, so one that is cut short can be run again. */
import { isPublicKey } from '../../crypto/signatures';
import { outranks } from '../../peer/places/model';
import { KEPT_PREFIX } from '../../peer/wire/graph';
import { keptIn, keptSoul } from '../../peer/writes/kept';
import { detached } from '../../support/bounded-map';
import { keptEntryIn } from '../entry';
import { allFields } from '../stores/paging';
import { pagesOf, type OnProgress } from '../stores/scan';
import type { Address, Entry, Store, StoredEntry } from '../stores/store';
import { bytesOf, totalBytesOf } from '../stores/usage';
import { STEP } from '../sweeping/removal';
import { removeLooseLeads } from './leftovers';
import { changePurges, isSameTarget, Purges, readPurges, type Target } from './purges';
import { Ways } from './ways';

export interface Order {
  action: 'purge' | 'lift';
  target: Target;
}

export interface Removed {
  fields: number;
  bytes: number;
}

interface Found extends Address {
  depth: number;
  bytes: number;
}

/** The deepest first, so that a pointer is judged once the nodes below it are done. Kept values come last. */
function* stepsOf(found: Found[]): Generator<Found[]> {
  let [step, bytes] = [[] as Found[], 0];
  for (const each of found.sort((a, b) => b.depth - a.depth)) {
    if (step[0] && (step[0].depth !== each.depth || step.length >= STEP.count || bytes >= STEP.bytes)) {
      yield step;
      [step, bytes] = [[], 0];
    }
    step.push(each);
    bytes += each.bytes;
  }
  if (step.length) yield step;
}

/**
 * The kept value that takes a purged one's place: Alice's title, which Bob overwrote. There is none at a public key,
 * where it could be a membership that the purged value had ended.
 */
async function heirOf(store: Store, purges: Purges, entry: Entry): Promise<StoredEntry | undefined> {
  if (entry.certificate === undefined || isPublicKey(entry.key) || keptIn(entry)) return undefined;
  let best: StoredEntry | undefined;
  for (const kept of await allFields(store, keptSoul(entry))) {
    const version = keptIn(kept);
    if (version && !purges.covers(version) && outranks(version, best && keptIn(best))) best = kept;
  }
  return best;
}

async function removeSome(store: Store, purges: Purges, addresses: Address[]): Promise<StoredEntry[]> {
  const ways = new Ways(store);
  const going: { entry: StoredEntry; heir?: StoredEntry }[] = [];
  for (const entry of await store.get(addresses)) {
    if (entry && purges.covers(entry) && !(await ways.isNeeded(keptIn(entry) ?? entry)))
      going.push({ entry, heir: await heirOf(store, purges, entry) });
  }
  let gone = going;
  const seen = going.flatMap(({ entry, heir }) => (heir ? [entry, heir] : [entry]));
  await store.update({
    addresses: seen,
    decide(present) {
      const unchanged = new Set(seen.filter(({ sequence }, at) => present[at]?.sequence === sequence));
      gone = going.filter(({ entry }) => unchanged.has(entry));
      const heirs = gone.map(({ heir }) => (heir && unchanged.has(heir) ? heir : undefined));
      return {
        entries: heirs.flatMap((heir) => (heir ? keptEntryIn(heir)! : [])),
        removed: gone.map(({ entry }, at) => heirs[at] ?? entry),
      };
    },
  });
  return gone.map(({ entry }) => entry);
}

/** It reads on until nothing new turns up, because a value that someone replaces meanwhile becomes a kept one. */
async function removeCovered(store: Store, onProgress: OnProgress): Promise<Removed> {
  const [purges, removed] = [new Purges(), { fields: 0, bytes: 0 }];
  await purges.load(store);
  for (let after = 0; ;) {
    const found: Found[] = [];
    for await (const page of pagesOf(store, onProgress, after)) {
      after = page.at(-1)!.sequence;
      for (const entry of page.filter((each) => purges.covers(each))) {
        const depth = entry.soul.startsWith(KEPT_PREFIX) ? 0 : entry.soul.split('/').length;
        found.push({ soul: detached(entry.soul), key: detached(entry.key), depth, bytes: bytesOf(entry) });
      }
    }
    if (!found.length) return removed;
    let done = 0;
    for (const step of stepsOf(found)) {
      // Another command may have lifted a purge.
      await purges.load(store);
      const gone = await removeSome(store, purges, step);
      removed.fields += gone.length;
      removed.bytes += totalBytesOf(gone);
      onProgress({ step: 'Removing', done: (done += step.length), total: found.length });
      await new Promise(setImmediate);
    }
  }
}

async function finish(store: Store, onProgress: OnProgress): Promise<Removed> {
  const { purges: begun } = await readPurges(store);
  if (!begun.length) return { fields: 0, bytes: 0 };
  const removed = await removeCovered(store, onProgress);
  await removeLooseLeads(store);
  await changePurges(store, (purges) =>
    purges.map((each) =>
      begun.some((old) => isSameTarget(old, each) && old.at === each.at) ? { ...each, finished: true } : each,
    ),
  );
  return removed;
}

/** Removes whatever any of the store's purges covers. Resolves with the number of fields. */
export async function finishPurges(store: Store, onProgress: OnProgress): Promise<number> {
  return (await finish(store, onProgress)).fields;
}

export async function carryOut(
  store: Store,
  { action, target }: Order,
  onProgress: OnProgress,
): Promise<Removed> {
  await changePurges(store, (purges) => {
    const others = purges.filter((each) => !isSameTarget(each, target));
    if (action === 'lift') return others;
    const { kind, name } = target;
    return others.length < purges.length
      ? purges
      : [...purges, { kind, name, at: Date.now(), finished: false }];
  });
  return action === 'lift' ? { fields: 0, bytes: 0 } : finish(store, onProgress);
}
