/** Has PostgreSQL write the store's tables and indexes into new files, which leaves the deleted rows behind. */
import { sleep } from '../../../support/async';
import { CertifyError, refuse } from '../../../support/errors';
import type { OnProgress } from '../scan';
import { CLOSED } from './database';
import { Line } from './line';

const TABLES = ['gun_certify_fields', 'gun_certify_certificates', 'gun_certify_usage', 'gun_certify_notes'];
const LOOK_MS = 100;
const PATIENCE_MS = 10_000;

const OLDER_TRANSACTIONS = `SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()
  AND backend_type <> 'autovacuum worker' AND (age(backend_xid) > age($1::xid)
    OR (datname IS NULL OR datname = current_database()) AND age(backend_xmin) > age($1::xid))`;

/** `VACUUM FULL` copies a deleted row that an open transaction could still see. */
async function outlastOlderTransactions(line: Line): Promise<void> {
  const [now] = await line.query<{ id: string }>('SELECT (txid_current() % 4294967296)::text AS id');
  for (let waited = 0; ; waited += LOOK_MS) {
    const [older] = await line.query<{ pid: number }>(OLDER_TRANSACTIONS, [now!.id]);
    if (!older) return;
    if (waited >= PATIENCE_MS)
      refuse(
        'unavailable',
        `The database's process ${older.pid}, perhaps an export, a backup or a standby's, can still see deleted rows. Run compact when it has ended.`,
      );
    await sleep(LOOK_MS);
  }
}

/** Resolves with whether it was done: for a table of another role's, PostgreSQL only warns. */
async function rewriteTable(line: Line, table: string, options: string): Promise<boolean> {
  const fileOf = async (): Promise<unknown> =>
    (await line.query<{ file: unknown }>('SELECT pg_relation_filenode($1::regclass) AS file', [table]))[0]!
      .file;
  const before = await fileOf();
  await line.queryAtLength(`VACUUM (${options}) ${table}`);
  return (await fileOf()) !== before;
}

/** Resolves with whether the planner's statistics, which quote sample rows, were written anew too. */
export async function rewriteDatabase(url: string, onProgress: OnProgress): Promise<boolean> {
  const line = await new Line(url).open();
  let step = 'Waiting for older transactions';
  const timer = setInterval(() => onProgress({ step, done: 0, total: 0 }), LOOK_MS);
  try {
    await line.query('SET statement_timeout = 0');
    await outlastOlderTransactions(line);
    for (const table of TABLES) {
      step = `Rewriting ${table}`;
      if (!(await rewriteTable(line, table, 'FULL, ANALYZE')))
        refuse('unavailable', `Only the owner of ${table} can compact it. Connect as the relays do.`);
    }
    await outlastOlderTransactions(line);
    return await rewriteTable(line, 'pg_catalog.pg_statistic', 'FULL');
  } catch (thrown) {
    if (!(thrown instanceof CertifyError && thrown.cause instanceof Error)) throw thrown;
    return refuse('unavailable', `${step} failed: ${thrown.cause.message}. Run compact again.`);
  } finally {
    clearInterval(timer);
    line.cut(CLOSED);
  }
}
