/** The store that keeps nothing on disk. */
/* eslint-disable @typescript-eslint/require-await -- a fault must reject, as it does in any other store */
import { randomBytes } from 'node:crypto';
import { isErasure } from '../../pipeline/envelope';
import { detached } from '../../support/bounded-map';
import { cut, paste } from '../../support/cut';
import { numbered, replacedBy } from './entries';
import { fieldsWithin, firstNames, pageOf, within } from './paging';
import { SortedMap } from './sorted-map';
import type {
  Account,
  Address,
  Entry,
  FieldSpan,
  PageSize,
  Span,
  Store,
  StoredEntry,
  StoreStats,
  Update,
} from './store';
import { bytesOf, usageChanges } from './usage';

/** An entry whose certificate has been cut out of its value, and where that was. */
interface Row {
  entry: StoredEntry;
  certificateAt: number;
}

interface Node {
  /** All but the erasures. */
  others: SortedMap<string, Row>;
  erasures?: SortedMap<string, Row>;
}

function rowsOf({ others, erasures }: Node, keys: FieldSpan): Iterable<readonly [string, Row]> {
  return fieldsWithin(keys, others.from.bind(others), erasures?.from.bind(erasures));
}

function restore({ entry, certificateAt }: Row): StoredEntry {
  const { value, certificate } = entry;
  return { ...entry, value: typeof value === 'string' ? paste(value, certificate, certificateAt) : value };
}

class MemoryStore implements Store {
  readonly id = randomBytes(12).toString('base64url');
  readonly #nodes = new SortedMap<string, Node>();
  readonly #log = new SortedMap<number, Row>();
  readonly #records = new SortedMap<number, Row>();
  readonly #certificates = new Map<string, { text: string; uses: number }>();
  readonly #usage = new Map<Account, number>();
  readonly #notes = new Map<string, string>();
  #sequence = 0;
  #bytes = 0;

  async get(addresses: readonly Address[]): Promise<(StoredEntry | undefined)[]> {
    return addresses.map((address) => this.#rowAt(address)).map((row) => row && restore(row));
  }

  async fields(soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]> {
    const node = this.#nodes.get(soul);
    return node ? pageOf(rowsOf(node, keys), size, ([, row]) => restore(row)) : [];
  }

  async souls(span: Span, count: number): Promise<string[]> {
    const nodes = within(span, (start, reverse) => this.#nodes.from(start, reverse));
    return firstNames(nodes, count);
  }

  async changes(after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]> {
    return pageOf((only ? this.#records : this.#log).from(after + 1), size, ([, row]) => restore(row));
  }

  async *snapshot(): AsyncIterable<StoredEntry> {
    // A row never changes, so a list of them is a snapshot.
    const rows: Row[] = [];
    for (const [, node] of this.#nodes.from()) for (const [, row] of rowsOf(node, {})) rows.push(row);
    for (const row of rows) yield restore(row);
  }

  async note(name: string): Promise<string | undefined> {
    return this.#notes.get(name);
  }

  async update(update: Update): Promise<StoredEntry[]> {
    const { addresses, accounts = [] } = update;
    const present = addresses.map((address) => this.#rowAt(address)).map((row) => row && restore(row));
    const usage = accounts.map((account) => this.#usage.get(account) ?? 0);
    const note = update.note && this.#notes.get(update.note);
    const { entries, removed = [], notes = {} } = update.decide([...present], usage, note);
    for (const [account, change] of usageChanges(
      entries,
      replacedBy([...entries, ...removed], addresses, present),
    )) {
      const bytes = (this.#usage.get(account) ?? 0) + change;
      if (bytes) this.#usage.set(account, bytes);
      else this.#usage.delete(account);
    }
    for (const [name, text] of Object.entries(notes)) this.#notes.set(name, text);
    for (const address of removed) this.#remove(address);
    return entries.map((entry) => this.#put(entry));
  }

  async stats(): Promise<StoreStats> {
    return { fields: this.#log.size, bytes: this.#bytes, sequence: this.#sequence };
  }

  async close(): Promise<void> {}

  #rowAt({ soul, key }: Address): Row | undefined {
    const node = this.#nodes.get(soul);
    return node?.others.get(key) ?? node?.erasures?.get(key);
  }

  #put(given: Entry): StoredEntry {
    const { soul, key, value } = given;
    const stored = numbered(given, ++this.#sequence, this.#hold(given.certificate, 1));
    const row: Row = { entry: { ...stored }, certificateAt: -1 };
    if (typeof value === 'string' && stored.certificate) {
      const [rest, at] = cut(value, stored.certificate);
      row.entry.value = detached(rest);
      row.certificateAt = at;
      // The writer may be a slice of the envelope, and would keep all of it alive.
      if (stored.writer) row.entry.writer = detached(stored.writer);
    }
    const node = this.#nodes.get(soul) ?? this.#nodes.set(soul, { others: new SortedMap() });
    this.#forget(this.#rowAt(given));
    const erases = isErasure(given);
    (erases ? node.others : node.erasures)?.delete(key);
    (erases ? (node.erasures ??= new SortedMap()) : node.others).set(key, row);
    this.#log.set(stored.sequence, row);
    if (stored.isRecord) this.#records.set(stored.sequence, row);
    this.#bytes += bytesOf(row.entry);
    return stored;
  }

  #remove({ soul, key }: Address): void {
    const node = this.#nodes.get(soul);
    this.#forget(this.#rowAt({ soul, key }));
    node?.others.delete(key);
    node?.erasures?.delete(key);
    if (!node?.others.size && !node?.erasures?.size) this.#nodes.delete(soul);
  }

  #forget(row: Row | undefined): void {
    if (!row) return;
    const { entry } = row;
    this.#log.delete(entry.sequence);
    this.#records.delete(entry.sequence);
    this.#hold(entry.certificate, -1);
    this.#bytes -= bytesOf(entry);
  }

  /** Counts one use more or fewer of a certificate, and returns its one copy. */
  #hold(text: string | undefined, change: 1 | -1): string | undefined {
    if (text === undefined) return undefined;
    const held = this.#certificates.get(text) ?? { text: detached(text), uses: 0 };
    if (!held.uses) {
      this.#certificates.set(held.text, held);
      this.#bytes += Buffer.byteLength(text);
    }
    held.uses += change;
    if (!held.uses) {
      this.#certificates.delete(text);
      this.#bytes -= Buffer.byteLength(text);
    }
    return held.text;
  }
}

export function memoryStore(): Store {
  return new MemoryStore();
}
