/** From entries to rows and back. A row names its certificate, whose text is fetched once and remembered. */
import { BoundedMap, detached } from '../../../support/bounded-map';
import { MIB } from '../../../support/limits';
import { cut, paste } from '../../../support/cut';
import { numbered } from '../entries';
import type { Entry, StoredEntry } from '../store';
import { byteaArray, decode, idOf } from './bytes';
import type { Line, Statement } from './line';

const REMEMBERED_BYTES = 8 * MIB;
const ENTRY_BYTES = 200;

/** What `COLUMNS` selects. */
export interface Row {
  sequence: string;
  is_record: boolean;
  soul: Buffer;
  key: Buffer;
  /** Its id, in hex. */
  certificate: string | null;
  body: Buffer;
}

export const COLUMNS = `sequence, is_record, soul_head || soul_tail AS soul, key_head || key_tail AS key,
  encode(certificate, 'hex') AS certificate, body`;

/** The value lacks its certificate, which stood at `at`. JSON escapes NUL and lone surrogates. */
type Body = [state: number, value: Entry['value'], at: number, writer: string | null, origin: string | null];

const CERTIFICATES: Statement = {
  name: 'certificates',
  text: `SELECT encode(id, 'hex') AS id, body FROM gun_certify_certificates WHERE id = ANY($1::bytea[])`,
};

export function bodyOf({ state, value, certificate, writer, origin }: Entry): Buffer {
  const [rest, at] = typeof value === 'string' ? cut(value, certificate) : [value, -1];
  return Buffer.from(JSON.stringify([state, rest, at, writer ?? null, origin ?? null] satisfies Body));
}

function entryIn(row: Row, certificate: string | undefined): StoredEntry {
  const [state, rest, at, writer, origin] = JSON.parse(row.body.toString()) as Body;
  const entry: Entry = {
    soul: decode(row.soul),
    key: decode(row.key),
    state,
    value: typeof rest === 'string' ? paste(rest, certificate, at) : rest,
    isRecord: row.is_record,
    writer: writer ?? undefined,
    origin: origin ?? undefined,
  };
  return numbered(entry, Number(row.sequence), certificate);
}

export class Rows {
  readonly #texts = new BoundedMap<string, string>(REMEMBERED_BYTES);
  readonly #ids = new BoundedMap<string, Buffer>(REMEMBERED_BYTES);

  certificateId(text: string): Buffer {
    return this.#ids.get(text) ?? this.#ids.set(detached(text), idOf(text), ENTRY_BYTES + text.length);
  }

  /** Resolves with nothing if a certificate has gone with its last field since, so that the rows must be read again. */
  async entriesIn(rows: readonly Row[], line: Line): Promise<StoredEntry[] | undefined> {
    const texts = new Map<string | null, string | undefined>();
    for (const { certificate: id } of rows) if (id !== null) texts.set(id, this.#texts.get(id));
    const unknown = [...texts].flatMap(([id, text]) => (text === undefined ? Buffer.from(id!, 'hex') : []));
    if (unknown.length) {
      const found = await line.query<{ id: string; body: Buffer }>(CERTIFICATES, [byteaArray(unknown)]);
      for (const { id, body } of found)
        texts.set(id, this.#texts.set(id, decode(body), ENTRY_BYTES + body.length));
      if (found.length < unknown.length) return undefined;
    }
    return rows.map((row) => entryIn(row, texts.get(row.certificate)));
  }
}
