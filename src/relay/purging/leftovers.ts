/** What only a walk through all of a store finds: closed entries that no sweep reached, and leads to nothing. */
import { closedAmong } from '../erasures';
import { LEADS_SOUL, targetOf } from '../leads';
import { pagesOf, type OnProgress } from '../stores/scan';
import type { Store } from '../stores/store';
import { fieldsIn, remove } from '../sweeping/removal';

/** Resolves with the number of entries that erasures had closed. */
export async function removeErased(store: Store, onProgress: OnProgress): Promise<number> {
  let count = 0;
  for await (const page of pagesOf(store, onProgress))
    count += (await remove(store, [...(await closedAmong(store, page)).keys()])).length;
  return count;
}

/** A lead spells out the soul and key of its field. */
export async function removeLooseLeads(store: Store): Promise<void> {
  for await (const page of fieldsIn(store, LEADS_SOUL)) {
    const leads = page.filter(targetOf);
    await store.update({
      addresses: [...leads.map((lead) => targetOf(lead)!), ...leads],
      decide: (present) => ({ entries: [], removed: leads.filter((_, at) => !present[at]) }),
    });
  }
}
