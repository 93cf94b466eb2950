/** Reads what is committed. No cursor outlives a call, so none is open when the database closes. */
import { BoundedMap, detached } from '../../../support/bounded-map';
import { MIB } from '../../../support/limits';
import { fieldsWithin, firstNames, pageOf, within, type Listing } from '../paging';
import type { Account, Address, Counts, FieldSpan, PageSize, Span, StoredEntry } from '../store';
import { digestOf } from './bytes';
import { findKey, findNode, listNames, soulOf, SOULS, type NodeIds } from './names';
import { soulIdOf, unpackRow } from './rows';
import { readHead, type Tables, type View } from './tables';

const CACHE_OVERHEAD = 200;
/** Each writer has an account, so its key is short. Two that collided would only share an allowance. */
const ACCOUNT_KEY_BYTES = 16;

/** The ids of the souls that one call has looked for, with `undefined` for those that are new. */
export type SoulIds = Map<string, NodeIds | undefined>;

export class Reader {
  /** An id never names another text, so this cannot go stale. */
  readonly #shared = new BoundedMap<number, string>(8 * MIB);
  readonly #digests = new BoundedMap<string, Buffer>(2 * MIB);

  constructor(readonly tables: Tables) {}

  get(addresses: readonly Address[], soulIds: SoulIds = new Map()): (StoredEntry | undefined)[] {
    return addresses.map(({ soul, key }) => {
      if (!soulIds.has(soul)) soulIds.set(soul, findNode(this.tables, soul));
      const ids = soulIds.get(soul);
      const sequence = ids && findKey(this.tables, ids, key);
      return sequence ? this.#entry(sequence, soul) : undefined;
    });
  }

  fields(soul: string, keys: FieldSpan, size: PageSize, view?: View): StoredEntry[] {
    const [id, erasuresId] = findNode(this.tables, soul, view) ?? [];
    if (!id) return [];
    const erasures = erasuresId ? this.#listing(erasuresId, view) : undefined;
    const found = fieldsWithin(keys, this.#listing(id, view), erasures);
    return pageOf(found, size, ([, sequence]) => this.#entry(sequence, soul, view));
  }

  souls(span: Span, count: number, view?: View): string[] {
    return firstNames(within(span, this.#listing(SOULS, view)), count);
  }

  changes(after: number, size: PageSize, only?: 'records'): StoredEntry[] {
    const { rows, records } = this.tables;
    const souls = new Map<number, string>();
    // Another relay may name any number, and a key holds only so large a one.
    const start = Math.min(Math.max(Math.floor(after), 0) + 1, 2 ** 48 - 1);
    return pageOf((only ? records : rows).getKeys({ start }), size, (sequence) => {
      const row = rows.get(sequence)!;
      const id = soulIdOf(row);
      if (!souls.has(id)) souls.set(id, soulOf(this.tables, id));
      return unpackRow(row, sequence, souls.get(id)!, (text) => this.shared(text));
    });
  }

  note(name: string): string | undefined {
    return this.tables.notes.get(digestOf(name))?.text;
  }

  usage(account: Account, view?: View): number {
    return this.tables.usage.get(this.accountKey(account), view)?.numbers[0] ?? 0;
  }

  counts(view: View): Counts {
    const { fields, sequence } = readHead(this.tables, view);
    return {
      fields,
      sequence,
      // `lmdb` changes the options that it is given.
      rows: this.tables.rows.getCount({ ...view }),
      records: this.tables.records.getCount({ ...view }),
      usage: (accounts) => Promise.resolve(accounts.map((account) => this.usage(account, view))),
    };
  }

  shared(id: number, view?: View): string | undefined {
    if (!id) return undefined;
    const cached = this.#shared.get(id);
    if (cached !== undefined) return cached;
    const { text } = this.tables.shared.get(id, view)!;
    return this.#shared.set(id, text, text.length + CACHE_OVERHEAD);
  }

  accountKey(account: Account): Buffer {
    return digestOf(account).subarray(0, ACCOUNT_KEY_BYTES);
  }

  sharedKey(text: string): Buffer {
    return (
      this.#digests.get(text) ??
      this.#digests.set(detached(text), digestOf(text), text.length + CACHE_OVERHEAD)
    );
  }

  #listing(root: number, view?: View): Listing<number> {
    return (start, reverse) => listNames(this.tables, root, start, reverse, view);
  }

  #entry(sequence: number, soul: string, view?: View): StoredEntry {
    const row = this.tables.rows.get(sequence, view)!;
    return unpackRow(row, sequence, soul, (text) => this.shared(text, view));
  }
}
