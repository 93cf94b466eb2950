/** Chooses the store for a relay's `data` option. */
import { openTables } from './lmdb/environment';
import { LmdbStore } from './lmdb/lmdb-store';
import { memoryStore } from './memory';
import type { Store } from './store';

export { hasStore } from './lmdb/environment';

/** Opens the store in a data folder, and makes both if need be. With no folder, it is in memory. */
export async function openStore(
  data: string | undefined,
  options: { readOnly?: boolean } = {},
): Promise<Store> {
  return data === undefined
    ? memoryStore()
    : new LmdbStore(await openTables(data, options.readOnly ?? false));
}
