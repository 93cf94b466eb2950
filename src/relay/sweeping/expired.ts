/** Deletes what has had its time: kept values, and the fields of souls such as `a<?9`. */
import { isForgotten, KEPT_PREFIX } from '../../peer/wire/graph';
import { hasExpired } from '../../peer/writes/kept';
import { dueBefore, expiryLeadOf, LEADS_SOUL, targetOf } from '../leads';
import type { Store, StoredEntry } from '../stores/store';
import { fileLeads } from './filing';
import { placesWithKept } from './regions';
import { entriesAt, fieldsIn, nodesIn, remove, removeInSteps } from './removal';

export function sweepKept(store: Store, keepReplaced: number): AsyncGenerator<unknown, void> {
  const isExpired = (entry: StoredEntry): boolean => hasExpired(entry, Date.now(), keepReplaced);
  return removeInSteps(store, nodesIn(store, { prefix: KEPT_PREFIX }), isExpired);
}

/** A place has one lead, from its first entry. If that entry has been replaced, the lead moves to the new date. */
export async function* sweepExpired(store: Store, now = Date.now()): AsyncGenerator<unknown, void> {
  for await (const leads of fieldsIn(store, LEADS_SOUL, dueBefore(now))) {
    const places = leads.flatMap((lead) => targetOf(lead) ?? []);
    const isDue = (entry: StoredEntry): boolean =>
      isForgotten(entry, now) && expiryLeadOf(entry) !== undefined;
    const due = (await entriesAt(store, places)).filter(isDue);
    const isDoomed = (entry: StoredEntry): boolean => entry.soul.startsWith(KEPT_PREFIX) || isDue(entry);
    yield* removeInSteps(store, placesWithKept(store, due), isDoomed);
    await fileLeads(store, await entriesAt(store, places));
    yield await remove(store, leads);
  }
}
