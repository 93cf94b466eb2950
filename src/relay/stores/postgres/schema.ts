/** The tables, which lie in the first schema of the connection's `search_path`, and how they come to be. */
import { randomBytes } from 'node:crypto';
import { refuse } from '../../../support/errors';
import type { Line } from './line';

/** Each step takes the schema to the next version. A step that has been released never changes. */
const STEPS = [
  `CREATE TABLE gun_certify_head (
    version integer NOT NULL, id text NOT NULL, run text NOT NULL, sequence bigint NOT NULL, fields bigint NOT NULL
  );
  CREATE TABLE gun_certify_runs (run text PRIMARY KEY, ended_at bigint NOT NULL);
  CREATE TABLE gun_certify_fields (
    sequence bigint NOT NULL UNIQUE, size integer NOT NULL, is_record boolean NOT NULL,
    soul_head bytea NOT NULL, soul_hash bytea NOT NULL, soul_tail bytea NOT NULL,
    key_head bytea NOT NULL, key_hash bytea NOT NULL, key_tail bytea NOT NULL,
    certificate bytea, body bytea NOT NULL,
    PRIMARY KEY (soul_head, soul_hash, key_head, key_hash)
  );
  CREATE INDEX gun_certify_records ON gun_certify_fields (sequence) WHERE is_record;
  CREATE TABLE gun_certify_certificates (id bytea PRIMARY KEY, uses bigint NOT NULL, body bytea NOT NULL);
  CREATE TABLE gun_certify_usage (id bytea PRIMARY KEY, bytes bigint NOT NULL);
  CREATE TABLE gun_certify_notes (id bytea PRIMARY KEY, body bytea NOT NULL)`,
];

/**
 * A store takes this version with its first erasure, so that a release which would not find erasures refuses it. The
 * tables stay as they are, so the second of `STEPS` will have to be empty.
 */
export const VERSION_WITH_ERASURES = 2;

/** The first half of each advisory lock's key: "gunc". */
const LOCKS = 0x67756e63;
const HEAD_TABLE = `'gun_certify_head'::regclass::oid::integer`;

/**
 * Whoever changes the store holds this until the commit, so sequence numbers become visible in order. The
 * server speaks up while it waits, for a minute at most, so that another relay's long commit does not pass for a lost database.
 */
export const TAKE_TURN = `BEGIN; SET LOCAL lock_timeout = 1500; DO $$ BEGIN
    FOR attempt IN 1..40 LOOP
      BEGIN PERFORM pg_advisory_xact_lock(${LOCKS}, ${HEAD_TABLE}); RETURN;
      EXCEPTION WHEN lock_not_available THEN RAISE INFO 'waiting'; END;
    END LOOP;
    RAISE lock_not_available;
  END $$; SET LOCAL lock_timeout = 5000`;

/** A store that is restored, or taken over by a standby, is in another server process or in other tables. */
const RUN = `left(encode(sha256(
  (extract(epoch FROM pg_postmaster_start_time())::text || ' ' || ${HEAD_TABLE})::bytea
), 'hex'), 24)`;

async function versionOf(line: Line): Promise<number> {
  const tables = await line.query(
    `SELECT FROM pg_class WHERE relname = 'gun_certify_head' AND pg_table_is_visible(oid)`,
  );
  if (!tables.length) return 0;
  const [head] = await line.query<{ version: number }>('SELECT version FROM gun_certify_head');
  return head!.version;
}

/** Makes the tables, or brings them up to date. Relays that start at once take turns. */
export async function migrate(line: Line): Promise<void> {
  if ((await versionOf(line)) >= STEPS.length) return;
  await line.query(`BEGIN; SELECT pg_advisory_xact_lock(${LOCKS}, 0)`);
  const version = await versionOf(line);
  for (const step of STEPS.slice(version)) await line.query(step);
  if (!version)
    await line.query(`INSERT INTO gun_certify_head VALUES (0, $1, ${RUN}, 0, 0)`, [
      randomBytes(12).toString('base64url'),
    ]);
  await line.query('UPDATE gun_certify_head SET version = $1 WHERE version < $1', [STEPS.length]);
  await line.query('COMMIT');
}

export interface Identity {
  id: string;
  run: string;
  /** Whether the store has noted that this run has begun. */
  isNoted: boolean;
  isStandby: boolean;
}

/** Says which store a connection has reached. Throws if there is none that this release can use. */
export async function identify(line: Line): Promise<Identity> {
  const version = await versionOf(line);
  if (!version) refuse('unavailable', "The database holds no relay's data. Check its name.");
  if (version !== STEPS.length && version !== VERSION_WITH_ERASURES)
    refuse(
      'unavailable',
      `The database has version ${version} of the schema, and this release needs ${STEPS.length} or ${VERSION_WITH_ERASURES}. Use the release that wrote it.`,
    );
  const [identity] = await line.query<Identity>(
    `SELECT id, ${RUN} AS run, run = ${RUN} AS "isNoted", pg_is_in_recovery() AS "isStandby" FROM gun_certify_head`,
  );
  return identity!;
}

/** Notes where the last run ended. Every relay does so before it writes, and only the first changes anything. */
export async function beginRun(line: Line): Promise<void> {
  await line.query(`${TAKE_TURN};
    INSERT INTO gun_certify_runs SELECT run, sequence FROM gun_certify_head WHERE run <> ${RUN} ON CONFLICT DO NOTHING;
    UPDATE gun_certify_head SET run = ${RUN};
    COMMIT`);
}
