/** The statements that make an update's changes, inside its transaction. */
import { isErasure } from '../../../pipeline/envelope';
import type { Changes, StoredEntry } from '../store';
import { bytesOf, usageChanges } from '../usage';
import { byteaArray, encode, idOf, markedHash, split, type Name } from './bytes';
import { CHANNEL } from './database';
import type { Statement } from './line';
import { bodyOf, type Rows } from './rows';
import { VERSION_WITH_ERASURES } from './schema';

const REMOVE: Statement = {
  name: 'remove',
  text: 'DELETE FROM gun_certify_fields WHERE sequence = ANY($1::bigint[])',
};
const INSERT: Statement = {
  name: 'insert',
  text: `INSERT INTO gun_certify_fields
    (sequence, size, is_record, soul_head, soul_hash, soul_tail, key_head, key_hash, key_tail, certificate, body)
    SELECT * FROM unnest($1::bigint[], $2::integer[], $3::boolean[], $4::bytea[], $5::bytea[], $6::bytea[],
      $7::bytea[], $8::bytea[], $9::bytea[], $10::bytea[], $11::bytea[])`,
};
const COUNT: Statement = {
  name: 'count',
  text: `WITH certificates AS (
      INSERT INTO gun_certify_certificates AS old SELECT * FROM unnest($1::bytea[], $2::bigint[], $3::bytea[])
      ON CONFLICT (id) DO UPDATE SET uses = old.uses + excluded.uses
    ), accounts AS (
      INSERT INTO gun_certify_usage AS old SELECT * FROM unnest($4::bytea[], $5::bigint[])
      ON CONFLICT (id) DO UPDATE SET bytes = old.bytes + excluded.bytes
    )
    UPDATE gun_certify_head SET sequence = sequence + $6, fields = fields + $7 RETURNING pg_notify('${CHANNEL}', $8)`,
};
const RAISE_VERSION: Statement = {
  name: 'raise version',
  text: 'UPDATE gun_certify_head SET version = $1 WHERE version < $1',
};
const RELEASE: Statement = {
  name: 'release',
  text: 'DELETE FROM gun_certify_certificates WHERE id = ANY($1::bytea[]) AND uses = 0',
};
const NOTES: Statement = {
  name: 'notes',
  text: `INSERT INTO gun_certify_notes SELECT * FROM unnest($1::bytea[], $2::bytea[])
    ON CONFLICT (id) DO UPDATE SET body = excluded.body`,
};

export type Step = [statement: Statement, values: unknown[]];

const plainArray = (items: readonly (number | boolean)[]): string => `{${items.join()}}`;
const nonZero = <K>(changes: Map<K, number>): [K, number][] => [...changes].filter(([, change]) => change);

function soulOf(entry: StoredEntry): Name {
  const name = split(entry.soul);
  return isErasure(entry) ? { ...name, hash: markedHash(name.hash) } : name;
}

export class Writer {
  constructor(
    private readonly rows: Rows,
    /** What this relay's notices carry. */
    private readonly sender: string,
  ) {}

  /** `gone` has the entries that are replaced or removed. */
  stepsFor(
    stored: readonly StoredEntry[],
    gone: readonly StoredEntry[],
    notes: Changes['notes'] = {},
  ): Step[] {
    const steps: Step[] = [];
    if (gone.length) steps.push([REMOVE, [plainArray(gone.map(({ sequence }) => sequence))]]);
    if (stored.length) steps.push(this.#insert(stored));
    if (stored.some(isErasure)) steps.push([RAISE_VERSION, [VERSION_WITH_ERASURES]]);
    if (steps.length) steps.push(...this.#count(stored, gone));
    const [names, texts] = [Object.keys(notes), Object.values(notes)];
    if (names.length) steps.push([NOTES, [byteaArray(names.map(idOf)), byteaArray(texts.map(encode))]]);
    return steps;
  }

  #insert(stored: readonly StoredEntry[]): Step {
    const names = [stored.map(soulOf), stored.map(({ key }) => split(key))];
    const certificates = stored.map(({ certificate: text }) =>
      text === undefined ? undefined : this.rows.certificateId(text),
    );
    const values = [
      plainArray(stored.map(({ sequence }) => sequence)),
      plainArray(stored.map(bytesOf)),
      plainArray(stored.map(({ isRecord }) => isRecord)),
      ...names.flatMap((column) =>
        (['head', 'hash', 'tail'] as const).map((part) => byteaArray(column.map((name) => name[part]))),
      ),
      byteaArray(certificates),
      byteaArray(stored.map(bodyOf)),
    ];
    return [INSERT, values];
  }

  #count(stored: readonly StoredEntry[], gone: readonly StoredEntry[]): Step[] {
    const uses = new Map<string, number>();
    const use = ({ certificate }: StoredEntry, change: number): void =>
      void (certificate !== undefined && uses.set(certificate, (uses.get(certificate) ?? 0) + change));
    for (const entry of stored) use(entry, 1);
    for (const entry of gone) use(entry, -1);
    const [certificates, accounts] = [nonZero(uses), nonZero(usageChanges(stored, gone))];
    const idsOf = (some: [string, number][]): Buffer =>
      byteaArray(some.map(([text]) => this.rows.certificateId(text)));
    const values = [
      idsOf(certificates),
      plainArray(certificates.map(([, change]) => change)),
      byteaArray(certificates.map(([text]) => encode(text))),
      byteaArray(accounts.map(([account]) => idOf(account))),
      plainArray(accounts.map(([, change]) => change)),
      stored.length,
      stored.length - gone.length,
      this.sender,
    ];
    const released = certificates.filter(([, change]) => change < 0);
    return released.length
      ? [
          [COUNT, values],
          [RELEASE, [idsOf(released)]],
        ]
      : [[COUNT, values]];
  }
}
