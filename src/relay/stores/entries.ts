/** What every store does to an entry on its way in and out. */
import type { Address, Entry, StoredEntry } from './store';

/** An entry with its number, and with nothing else that its caller hung on it. */
export function numbered(entry: Entry, sequence: number, certificate = entry.certificate): StoredEntry {
  const { soul, key, state, value, isRecord, writer, origin } = entry;
  const stored: StoredEntry = { soul, key, state, value, isRecord, sequence };
  if (writer !== undefined) stored.writer = writer;
  if (certificate !== undefined) stored.certificate = certificate;
  if (origin !== undefined) stored.origin = origin;
  return stored;
}

/** What each entry replaces. An update that breaks its contract would spoil the counts, so it throws. */
export function replacedBy<T>(
  entries: readonly Address[],
  addresses: readonly Address[],
  present: readonly T[],
): (T | undefined)[] {
  const places = new Map<string, Map<string, number>>();
  addresses.forEach(({ soul, key }, at) => {
    places.set(soul, (places.get(soul) ?? new Map<string, number>()).set(key, at));
  });
  return entries.map(({ soul, key }) => {
    const keys = places.get(soul);
    const at = keys?.get(key);
    if (!keys || at === undefined) throw new Error('An update can change only its addresses, once each.');
    keys.delete(key);
    return present[at];
  });
}
