/** Hands an update's writes to LMDB's own thread, which makes them in one transaction and syncs it. */
import type { Database, Key } from 'lmdb';
import { orTimeout } from '../../../support/async';
import { CertifyError, refuse } from '../../../support/errors';
import type { Packed } from './bytes';
import { HEAD, packHead, type Head, type Tables } from './tables';

export interface Write {
  table: Database<Packed, Key>;
  key: Key;
  /** Absent for a removal. */
  value?: Packed;
}

const CAUSE_TIMEOUT_MS = 1000;

/** `lmdb` gives the cause as a second promise, which would otherwise be an unhandled rejection. */
async function explain(thrown: Error & { commitError?: Promise<never> }): Promise<never> {
  const late = thrown.commitError?.catch((error: Error) => error);
  const cause = (await orTimeout(late, CAUSE_TIMEOUT_MS)) ?? thrown;
  throw Object.assign(new CertifyError('unavailable', 'The relay could not write to its disk. Try again.'), {
    cause,
  });
}

export async function commit({ meta }: Tables, writes: readonly Write[], head: Head): Promise<void> {
  const commits = head.commits + 1;
  // The writes were worked out from one commit, and would corrupt any other.
  const isMade = await meta
    .ifVersion(HEAD, head.commits, () => {
      for (const { table, key, value } of writes) void (value ? table.put(key, value) : table.remove(key));
      void meta.put(HEAD, packHead({ ...head, commits }), commits);
    })
    .catch(explain);
  if (!isMade) refuse('unavailable', 'Another process wrote to the database meanwhile. Try again.');
}
