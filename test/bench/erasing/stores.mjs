// Fills a store directly. A relay does not verify what it has stored, so fields that no client reads share one envelope.
import { temporaryFolder } from '../../support/cleanup.mjs';
import { newDatabase } from '../../support/relays/postgres.mjs';
import { fieldAt } from '../../support/signing.mjs';
import { loadSource } from '../../support/source.mjs';

const BATCH = 5000;
const FIELDS_IN_NODE = 10;
let source;

/** `count` fields below a path, in nodes of ten. */
export function* padding(owner, path, count) {
  const { state, value } = fieldAt(owner, path, 'x'.repeat(64), owner);
  for (let n = 0; n < count; n++)
    yield {
      soul: `~${owner.pub}/${path}/n${Math.floor(n / FIELDS_IN_NODE)}`,
      key: `k${n % FIELDS_IN_NODE}`,
      state,
      value,
    };
}

/** Takes lists of the owners' own fields. Resolves with the options of a relay on the store, which has been swept. */
export async function filledStore(cases, ...lists) {
  source ??= loadSource(['relay/entry', 'relay/stores/open', 'relay/sweeping/sweeper']).source;
  const place = cases === 'postgres' ? { database: await newDatabase() } : { data: temporaryFolder() };
  const store = await source.openStore(place.data ?? place);
  const save = (entries) => store.update({ addresses: entries, decide: () => ({ entries }) });
  const batch = [];
  for (const fields of lists)
    for (const field of fields) if (batch.push(source.entryOf(field)) >= BATCH) await save(batch.splice(0));
  await save(batch);
  await source.finishSweeping(store);
  await store.close();
  return place;
}
