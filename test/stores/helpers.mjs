// Every kind of store, and short ways to fill and read one.
import { afterTest, temporaryFolder } from '../support/cleanup.mjs';
import { needsPostgres, newDatabase } from '../support/relays/postgres.mjs';
import { source } from './bundle.mjs';

export const ALL = { count: Infinity, bytes: Infinity };

/** Opens a store until the test ends. */
export async function opened(place, options) {
  const store = await source.openStore(place, options);
  afterTest(() => store.close());
  return store;
}

/** `place` makes what `openStore` takes. A store that `lasts` can be opened again. */
export const KINDS = [
  { name: 'memory', place: () => undefined, lasts: false },
  { name: 'LMDB', place: temporaryFolder, lasts: true },
  {
    name: 'PostgreSQL',
    place: async () => ({ database: await newDatabase() }),
    lasts: true,
    needs: needsPostgres,
    modelRuns: 20,
  },
];

export const entry = (soul, key, value = 'v', more) => ({
  soul,
  key,
  state: 1,
  value,
  isRecord: false,
  ...more,
});

export const put = (store, entries, notes) =>
  store.update({ addresses: entries, decide: () => ({ entries, notes }) });

export async function everything(store) {
  const entries = [];
  for await (const each of store.snapshot()) entries.push(each);
  return entries;
}

export async function usageOf(store, accounts) {
  let found;
  await store.update({ addresses: [], accounts, decide: (_, usage) => ((found = usage), { entries: [] }) });
  return found;
}
