/** Finds the erasures that a store holds over some fields. What they close stays stored until the sweeper comes to it. */
import type { Held, Place } from '../peer/host';
import { keptIn } from '../peer/writes/kept';
import { isErasure } from '../pipeline/envelope';
import { erasureOver } from '../pipeline/erasing/erasures';
import { placesOver } from '../pipeline/erasing/places';
import type { Field } from '../pipeline/field';
import { MIB } from '../support/limits';
import { PlaceMap } from './commits/place-map';
import { targetOf } from './leads';
import type { Address, Store, StoredEntry } from './stores/store';
import { bytesOf } from './stores/usage';

const PLACES_PER_LOOK = 4000;
const BATCH = { count: 500, bytes: 4 * MIB };

/** The field that an entry stands or falls with: itself, the version that it keeps, or the one that it leads to. */
export function subjectOf(entry: Field): Field {
  const target = targetOf(entry);
  return target ? { ...target, state: 0, value: null } : (keptIn(entry) ?? entry);
}

/** What a store has at some addresses, which may repeat. */
async function look(store: Store, addresses: readonly Address[]): Promise<Held> {
  const asked = new PlaceMap<true>();
  const distinct = addresses.filter((address) => !asked.has(address) && (asked.set(address, true), true));
  const found = new PlaceMap<Field>();
  for (let at = 0; at < distinct.length; at += PLACES_PER_LOOK) {
    if (at) await new Promise(setImmediate);
    for (const entry of await store.get(distinct.slice(at, at + PLACES_PER_LOOK)))
      if (entry) found.set(entry, entry);
  }
  const fieldAt = (soul: string, key: string): Field | undefined => found.get({ soul, key });
  return { fieldAt, stateOf: (soul, key) => fieldAt(soul, key)?.state };
}

/** What a store has in some fields' places, and in those over them. */
export async function heldAt(store: Store, fields: readonly Field[]): Promise<Held> {
  // Even a look at nothing brings a cluster's relay up to date.
  if (!fields.length) await store.get([]);
  return look(
    store,
    fields.flatMap((field) => [field, ...placesOver(field)]),
  );
}

/** The highest erasure over a node, or over one key of it. */
export async function erasureOverPlace(store: Store, place: Place): Promise<Field | undefined> {
  const places = placesOver(place);
  return places.length ? (await store.get(places)).find((entry) => entry && isErasure(entry)) : undefined;
}

/** Those of some entries from a store that are closed, each with its erasure. */
export async function closedAmong<T extends Field>(
  store: Store,
  entries: readonly T[],
): Promise<Map<T, StoredEntry>> {
  const subjects = entries.map(subjectOf);
  // An entry is what its own place holds, so most of a node's entries share all the places that are left to look at.
  const places = subjects.flatMap((subject, at) =>
    placesOver(subject).filter(({ soul, key }) => key !== entries[at]!.key || soul !== entries[at]!.soul),
  );
  const closed = new Map<T, StoredEntry>();
  const held = await look(store, places);
  if (!places.some(({ soul, key }) => isErasure(held.fieldAt(soul, key) ?? { soul, value: null })))
    return closed;
  subjects.forEach((subject, at) => {
    const erasure = erasureOver(subject, held);
    if (erasure) closed.set(entries[at]!, erasure as StoredEntry);
  });
  return closed;
}

/** Those of some entries from a store that no erasure closes. */
export async function openAmong<T extends Field>(store: Store, entries: readonly T[]): Promise<T[]> {
  const closed = await closedAmong(store, entries);
  return entries.filter((entry) => !closed.has(entry));
}

/** A snapshot of a store, without what is closed. */
export async function* withoutClosed(
  store: Store,
  snapshot: AsyncIterable<StoredEntry>,
): AsyncIterable<StoredEntry> {
  const batch: StoredEntry[] = [];
  let bytes = 0;
  let latest: number | undefined;
  const takeOpen = async (): Promise<StoredEntry[]> => {
    const closed = await closedAmong(store, batch);
    // An erasure that came after the snapshot is not in it. Without both, a blocklist's entry would be lifted.
    const stays = (entry: StoredEntry): boolean =>
      !closed.has(entry) || (entry.isRecord && closed.get(entry)!.sequence > latest!);
    bytes = 0;
    return batch.splice(0).filter(stays);
  };
  for await (const entry of snapshot) {
    latest ??= (await store.stats()).sequence;
    if (batch.push(entry) >= BATCH.count || (bytes += bytesOf(entry)) >= BATCH.bytes) yield* await takeOpen();
  }
  yield* await takeOpen();
}
