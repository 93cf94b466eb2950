/** Gives leads to the entries that lack them, above all those from a release that made none. */
import { expiryOf, isPrivateSoul } from '../../peer/wire/graph';
import { openAmong } from '../erasures';
import { leadsOf, strayOwnerOf } from '../leads';
import type { Store, StoredEntry } from '../stores/store';
import { placesWithKept } from './regions';
import { fieldsIn, removeInSteps, rest } from './removal';

/** The last soul that has been looked at, as JSON. It is `true` once all have. */
const FILED_UP_TO = 'leads filed';
const SOULS_PER_STEP = 1000;
const STEPS_PER_NOTE = 50;

export async function fileLeads(store: Store, entries: readonly StoredEntry[]): Promise<void> {
  const leads = entries.flatMap(leadsOf);
  if (!leads.length) return;
  await store.update({
    addresses: leads,
    decide: (present) => ({ entries: leads.filter((_, at) => !present[at]) }),
  });
}

function needsLeads(soul: string): boolean {
  return (
    !isPrivateSoul(soul) && (strayOwnerOf(soul) !== undefined || expiryOf({ soul, state: 0 }) < Infinity)
  );
}

async function* fileNode(store: Store, soul: string): AsyncGenerator<unknown, void> {
  for await (const page of fieldsIn(store, soul)) {
    yield await fileLeads(store, page);
    // An erasure may have been swept while these had no leads.
    const open = new Set(await openAmong(store, page));
    const closed = page.filter((entry) => !open.has(entry));
    yield* removeInSteps(store, placesWithKept(store, closed), () => true);
  }
}

/** Passes over the names of all souls, once in a store's life. */
export async function* fileEarlierEntries(store: Store): AsyncGenerator<unknown, void> {
  const note = (progress: string | true): Promise<unknown> =>
    store.update({
      addresses: [],
      decide: () => ({ entries: [], notes: { [FILED_UP_TO]: JSON.stringify(progress) } }),
    });
  let after = JSON.parse((await store.note(FILED_UP_TO)) ?? '""') as string | true;
  if (after === true) return;
  for (let souls, step = 1; (souls = await store.souls({ after }, SOULS_PER_STEP)).length; step++) {
    for (const soul of souls.filter(needsLeads)) yield* fileNode(store, soul);
    after = souls.at(-1)!;
    if (step % STEPS_PER_NOTE === 0) await note(after);
    yield await rest();
  }
  await note(true);
}
