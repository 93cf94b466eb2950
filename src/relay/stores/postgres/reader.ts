/** The statements that read. Each takes the connection to use, so a transaction and a snapshot read as all else does. */
import { refuse } from '../../../support/errors';
import { endsOf } from '../paging';
import type { Account, Address, Counts, FieldSpan, PageSize, Span, StoredEntry } from '../store';
import { byteaArray, decode, HEAD_BYTES, idOf, markedHashOf, PAST_ALL, split } from './bytes';
import type { Line, Statement } from './line';
import { COLUMNS, type Row, type Rows } from './rows';

const MAX_ATTEMPTS = 8;

const fieldWith = (soulHash: string): string => `SELECT ${COLUMNS} FROM gun_certify_fields
  WHERE soul_head = a AND soul_hash = ${soulHash} AND key_head = c AND key_hash = d`;

/** The head's row comes even if no field does. An erasure goes first, in case a relay of 0.2 has written beside it. */
const GET: Statement = {
  name: 'get',
  text: `SELECT head.sequence AS head, found.* FROM gun_certify_head head LEFT JOIN (
    SELECT wanted.at::integer, field.*
    FROM unnest($1::bytea[], $2::bytea[], $3::bytea[], $4::bytea[]) WITH ORDINALITY wanted (a, b, c, d, at),
    LATERAL (${fieldWith(markedHashOf('b'))} UNION ALL ${fieldWith('b')} LIMIT 1) field
  ) found ON true`,
};

/** At most $1 rows from some ranges of an index, which end with the one that takes them to $2 bytes. */
function page(name: string, ranges: string[], order: string): Statement {
  const first = `ORDER BY ${order} LIMIT $1`;
  const parts = ranges.map((where) => `(SELECT * FROM gun_certify_fields WHERE ${where} ${first})`);
  const rows = parts.length > 1 ? `(${parts.join(' UNION ALL ')} ${first})` : parts[0]!;
  const text = `SELECT ${COLUMNS} FROM (
    SELECT *, sum(size) OVER (ORDER BY ${order} ROWS UNBOUNDED PRECEDING) - size AS before
    FROM ${rows} counted
  ) measured WHERE before = 0 OR before < $2 ORDER BY ${order}`;
  return { name, text };
}

/** From the name in $3 and $4 up to the one in $5 and $6, which is left out. The index narrows it by the heads. */
const between = (name: string): string =>
  `${name}_head BETWEEN $3 AND $5 AND (${name}_head, ${name}_tail) >= ($3, $4) AND (${name}_head, ${name}_tail) < ($5, $6)`;

const fieldsStatement = (name: string, soulHashes: string[], way: 'ASC' | 'DESC'): Statement =>
  page(
    `${name} ${way}`,
    soulHashes.map((hash) => `soul_head = $7 AND soul_hash = ${hash} AND ${between('key')}`),
    `key_head ${way}, key_tail ${way}`,
  );

const fieldsStatements = (name: string, soulHashes: string[]): Record<'forward' | 'reverse', Statement> => ({
  forward: fieldsStatement(name, soulHashes, 'ASC'),
  reverse: fieldsStatement(name, soulHashes, 'DESC'),
});

/** It steps from one head to the next, so that a node's size costs nothing. The first head and the last may bring no soul. */
function soulsStatement(way: 'ASC' | 'DESC'): Statement {
  const next = (where: string): string =>
    `SELECT soul_head FROM gun_certify_fields WHERE ${where} ORDER BY soul_head ${way} LIMIT 1`;
  const beyond =
    way === 'ASC' ? 'soul_head > head AND soul_head <= $5' : 'soul_head < head AND soul_head >= $3';
  const text = `WITH RECURSIVE heads (head, step) AS (
      SELECT (${next('soul_head BETWEEN $3 AND $5')}), 0::bigint
      UNION ALL SELECT (${next(beyond)}), step + 1 FROM heads WHERE head IS NOT NULL AND step <= $1
    )
    SELECT soul_head || soul_tail AS soul FROM heads, LATERAL (
      SELECT head AS soul_head, ''::bytea AS soul_tail WHERE length(head) < $2
      UNION SELECT soul_head, soul_tail FROM gun_certify_fields WHERE soul_head = head AND length(head) = $2
    ) souls
    WHERE ${between('soul')} ORDER BY soul_head ${way}, soul_tail ${way} LIMIT $1`;
  return { name: `souls ${way}`, text };
}

const FIELDS = fieldsStatements('fields', ['$8', markedHashOf('$8')]);
const WITHOUT_ERASURES = fieldsStatements('fields without erasures', ['$8']);
const SOULS = { forward: soulsStatement('ASC'), reverse: soulsStatement('DESC') };
const CHANGES = page('changes', ['sequence > $3'], 'sequence');
const RECORDS = page('records', ['sequence > $3 AND is_record'], 'sequence');
const NOTE: Statement = { name: 'note', text: 'SELECT body FROM gun_certify_notes WHERE id = $1' };
const USAGE: Statement = {
  name: 'usage',
  text: `SELECT (SELECT bytes FROM gun_certify_usage WHERE id = account) AS bytes
    FROM unnest($1::bytea[]) WITH ORDINALITY wanted (account, at) ORDER BY at`,
};

/** Counts a run of rows at a time, so that no statement is silent for long. */
const COUNT_ROWS = `SELECT count(*) AS rows, count(*) FILTER (WHERE is_record) AS records, max(sequence) AS last
  FROM (SELECT sequence, is_record FROM gun_certify_fields WHERE sequence > $1 ORDER BY sequence LIMIT 10000) run`;
const HEAD = 'SELECT fields, sequence FROM gun_certify_head';

export interface Found {
  /** The latest change's number at that moment. */
  head: number;
  entries: (StoredEntry | undefined)[];
}

const bounded = (number: number): number => Math.max(0, Math.min(Math.ceil(number), Number.MAX_SAFE_INTEGER));

function endsAsValues(span: Span): Buffer[] {
  const { lowest, past } = endsOf(span);
  return [split(lowest), past === undefined ? PAST_ALL : split(past)].flatMap(({ head, tail }) => [
    head,
    tail,
  ]);
}

export class Reader {
  constructor(private readonly rows: Rows) {}

  async get(line: Line, addresses: readonly Address[]): Promise<Found> {
    const [souls, keys] = [addresses.map(({ soul }) => split(soul)), addresses.map(({ key }) => split(key))];
    const values = [souls, keys].flatMap((names) => [
      byteaArray(names.map(({ head }) => head)),
      byteaArray(names.map(({ hash }) => hash)),
    ]);
    const { rows, entries } = await this.#read<{ head: string; at: number }>(line, GET, values);
    const found = new Array<StoredEntry | undefined>(addresses.length).fill(undefined);
    entries.forEach((entry, each) => (found[rows[each]!.at - 1] = entry));
    return { head: Number(rows[0]!.head), entries: found };
  }

  fields(line: Line, soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]> {
    const { head, hash } = split(soul);
    const { forward, reverse } = keys.withoutErasures ? WITHOUT_ERASURES : FIELDS;
    return this.#page(line, keys.reverse ? reverse : forward, size, [...endsAsValues(keys), head, hash]);
  }

  async souls(line: Line, span: Span, count: number): Promise<string[]> {
    const values = [bounded(count), HEAD_BYTES, ...endsAsValues(span)];
    const rows = await line.query<{ soul: Buffer }>(span.reverse ? SOULS.reverse : SOULS.forward, values);
    return rows.map(({ soul }) => decode(soul));
  }

  changes(line: Line, after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]> {
    return this.#page(line, only ? RECORDS : CHANGES, size, [bounded(after)]);
  }

  async note(line: Line, name: string): Promise<string | undefined> {
    const [row] = await line.query<{ body: Buffer }>(NOTE, [idOf(name)]);
    return row && decode(row.body);
  }

  async usage(line: Line, accounts: readonly Account[]): Promise<number[]> {
    if (!accounts.length) return [];
    const rows = await line.query<{ bytes: string | null }>(USAGE, [byteaArray(accounts.map(idOf))]);
    return rows.map(({ bytes }) => Number(bytes));
  }

  async counts(line: Line): Promise<Counts> {
    const [head] = await line.query<Record<'fields' | 'sequence', string>>(HEAD);
    let [rows, records] = [0, 0];
    for (let after: string | null = '0'; after !== null;) {
      const [run]: { rows: string; records: string; last: string | null }[] = await line.query(COUNT_ROWS, [
        after,
      ]);
      rows += Number(run!.rows);
      records += Number(run!.records);
      after = run!.last;
    }
    const usage: Counts['usage'] = (accounts) => this.usage(line, accounts);
    return { fields: Number(head!.fields), sequence: Number(head!.sequence), rows, records, usage };
  }

  async #page(
    line: Line,
    statement: Statement,
    { count, bytes }: PageSize,
    more: unknown[],
  ): Promise<StoredEntry[]> {
    return (await this.#read(line, statement, [bounded(count), bounded(bytes), ...more])).entries;
  }

  async #read<More>(
    line: Line,
    statement: Statement,
    values: unknown[],
  ): Promise<{ rows: More[]; entries: StoredEntry[] }> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const rows = await line.query<Row & More>(statement, values);
      const entries = await this.rows.entriesIn(rows[0]?.body ? rows : [], line);
      if (entries) return { rows, entries };
    }
    refuse('unavailable', "The relay's database lacks a field's certificate. Try again.");
  }
}
