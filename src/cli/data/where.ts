/** The store that a command's flags name, which has to exist. */
import { hasStore, openStore } from '../../relay/stores/open';
import { chooseDatabase } from '../../relay/stores/postgres/url';
import type { Store } from '../../relay/stores/store';
import { quote } from '../../support/errors';
import { Misuse } from '../output';
import { inReaderProcess } from './reader-process';

export interface StoreFlags {
  data?: string;
  database?: string;
  json?: boolean;
}

/** A data folder, or a database. */
export type Where = string | { database: string };

/** Runs a command on the store. For a data folder, that happens in a child process. */
export async function atStore(flags: StoreFlags, work: (where: Where) => Promise<void>): Promise<void> {
  const { data = 'radata' } = flags;
  const database = chooseDatabase(flags);
  if (database) return work({ database });
  if (!hasStore(data))
    throw new Misuse(`${quote(data)} holds no database. Give --data as the relay's data folder.`);
  await inReaderProcess(data, () => work(data));
}

export async function withStore<T>(
  where: Where,
  use: 'read' | 'write',
  work: (store: Store) => Promise<T>,
): Promise<T> {
  const store = await openStore(where, { readOnly: use === 'read' });
  return work(store).finally(() => store.close());
}
