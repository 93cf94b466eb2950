/** Hands an update's writes to LMDB's own thread, which makes them in one transaction and syncs it. */
import { statfs } from 'node:fs/promises';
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

/** LMDB calls a write that did not fit an "Input/output error", so the operator needs to know what room is left. */
async function roomFor(file: string): Promise<string> {
  const disk = await statfs(file).catch(() => undefined);
  return disk ? ` (the disk has ${disk.bavail * disk.bsize} bytes free)` : '';
}

/** `lmdb` gives the cause as a second promise, which would otherwise be an unhandled rejection. */
async function explain(file: string, thrown: Error & { commitError?: Promise<never> }): Promise<never> {
  const late = thrown.commitError?.catch((error: Error) => error);
  const { message } = (await orTimeout(late, CAUSE_TIMEOUT_MS)) ?? thrown;
  const cause = new Error(message + (await roomFor(file)));
  throw Object.assign(new CertifyError('unavailable', 'The relay could not write to its disk. Try again.'), {
    cause,
  });
}

export async function commit(
  { file, meta, root }: Tables,
  writes: readonly Write[],
  head: Head,
): Promise<void> {
  // A reader that was killed still counts as reading, and no page that it could see would be used again.
  root.readerCheck();
  const commits = head.commits + 1;
  // The writes were worked out from one commit, and would corrupt any other.
  const isMade = await meta
    .ifVersion(HEAD, head.commits, () => {
      for (const { table, key, value } of writes) void (value ? table.put(key, value) : table.remove(key));
      void meta.put(HEAD, packHead({ ...head, commits }), commits);
    })
    .catch((thrown: Error) => explain(file, thrown));
  if (!isMade) refuse('unavailable', 'Another process wrote to the database meanwhile. Try again.');
}
