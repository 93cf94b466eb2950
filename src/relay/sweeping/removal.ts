/** Walks parts of a store and deletes from it, in steps so small that no client waits long for one. */
import { MIB } from '../../support/limits';
import { PlaceMap } from '../commits/place-map';
import { strayLeadOf } from '../leads';
import type { Address, Entry, PageSize, Span, Store, StoredEntry } from '../stores/store';
import { totalBytesOf } from '../stores/usage';

export const STEP: PageSize = { count: 128, bytes: MIB };
const BUSY_MS = 4;

/** Some entries at a time. A page may be empty. */
export type Pages = AsyncIterable<StoredEntry[]>;

let lastRest = 0;

/** A store may answer without ever yielding to the sockets. */
export async function rest(): Promise<void> {
  if (performance.now() - lastRest < BUSY_MS) return;
  await new Promise(setImmediate);
  lastRest = performance.now();
}

export async function* fieldsIn(store: Store, soul: string, keys: Span = {}): Pages {
  for (let page, after; (page = await store.fields(soul, { ...keys, after }, STEP)).length;) {
    after = page.at(-1)!.key;
    yield page;
    await rest();
  }
}

export async function* nodesIn(store: Store, span: Span): Pages {
  for (let souls, after; (souls = await store.souls({ ...span, after }, STEP.count)).length;) {
    after = souls.at(-1);
    for (const soul of souls) yield* fieldsIn(store, soul);
  }
}

export async function entriesAt(store: Store, addresses: readonly Address[]): Promise<StoredEntry[]> {
  return (await store.get(addresses)).filter((entry) => entry !== undefined);
}

/** Deletes some entries in one commit, each with its lead, unless it has been replaced since. Resolves with those that went. */
export async function remove(store: Store, entries: readonly StoredEntry[]): Promise<StoredEntry[]> {
  const addresses: Address[] = [];
  const places = new PlaceMap<number>();
  const indexOf = (address: Address): number => {
    if (!places.has(address)) places.set(address, addresses.push(address) - 1);
    return places.get(address)!;
  };
  const withLead = (entry: Entry): number[] => [entry, strayLeadOf(entry) ?? []].flat().map(indexOf);
  const indexes = entries.map(withLead);
  let gone: StoredEntry[] = [];
  if (!entries.length) return gone;
  await store.update({
    addresses,
    decide(present) {
      const going = new Set<number>();
      gone = entries.filter((entry, at) => {
        const own = indexes[at]!;
        if (going.has(own[0]!) || present[own[0]!]?.sequence !== entry.sequence) return false;
        for (const index of own) if (present[index]) going.add(index);
        return true;
      });
      return { entries: [], removed: [...going].map((index) => addresses[index]!) };
    },
  });
  return gone;
}

/** Deletes the entries of some pages that `isDoomed` picks, in their order. Yields what each step has deleted. */
export async function* removeInSteps(
  store: Store,
  pages: Pages,
  isDoomed: (entry: StoredEntry) => boolean,
): AsyncGenerator<StoredEntry[], void> {
  const doomed: StoredEntry[] = [];
  let [seen, bytes] = [0, 0];
  for await (const page of pages) {
    const some = page.filter(isDoomed);
    doomed.push(...some);
    bytes += totalBytesOf(some);
    // A step ends even if it has found nothing, so that its caller can stop.
    if ((seen += page.length) < STEP.count && bytes < STEP.bytes) continue;
    [seen, bytes] = [0, 0];
    yield await remove(store, doomed.splice(0));
  }
  yield await remove(store, doomed);
}
