/** Chooses the store for a relay's `data` or `database` option. */
import { openTables } from './lmdb/environment';
import { LmdbStore } from './lmdb/lmdb-store';
import { memoryStore } from './memory';
import { openPostgres } from './postgres/postgres-store';
import type { Store } from './store';

export { hasStore } from './lmdb/files';

/** Opens the store in a data folder or a database, and makes it if need be. With neither, it is in memory. */
export async function openStore(
  where: string | { database: string } | undefined,
  { readOnly = false }: { readOnly?: boolean } = {},
): Promise<Store> {
  if (where === undefined) return memoryStore();
  if (typeof where === 'string') return new LmdbStore(await openTables(where, readOnly));
  return openPostgres(where.database, readOnly);
}
