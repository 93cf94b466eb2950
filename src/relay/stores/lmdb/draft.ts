/** Works out every write of one update, before any is made: `lmdb` would commit the first half of a batch that threw. */
import type { Database, Key } from 'lmdb';
import { isErasure } from '../../../pipeline/envelope';
import type { Entry, StoredEntry } from '../store';
import { usageChanges } from '../usage';
import { digestOf, type Packed, type Pair } from './bytes';
import type { Write } from './commit';
import { pieceLength, SOULS, type NodeIds } from './names';
import type { Reader, SoulIds } from './reader';
import { packRow, sharedWriter } from './rows';
import { FORMAT_WITH_ERASURES, IDENTITY, readHead, type Head, type Tables } from './tables';

const numbers = (...all: number[]): Packed => ({ numbers: all, text: '' });

export class Draft {
  readonly writes: Write[] = [];
  readonly head: Head;
  readonly #tables: Tables;
  /** The ids of pieces that lead on, by parent and piece. Those made here cannot be read back yet. */
  readonly #branches = new Map<string, number>();
  readonly #uses = new Map<string, { id: number; count: number }>();

  constructor(
    private readonly reader: Reader,
    private readonly soulIds: SoulIds,
  ) {
    this.#tables = reader.tables;
    this.head = readHead(this.#tables);
  }

  /** Numbers the entries from the head's sequence on, and returns the id of each one's certificate. */
  putEntries(entries: readonly Entry[], replaced: readonly (StoredEntry | undefined)[]): number[] {
    const { usage, uses, shared } = this.#tables;
    for (const old of replaced) if (old) this.#remove(old);
    const certificateIds = entries.map((entry, at) => this.#add(entry, replaced[at]));
    for (const [text, { id, count }] of this.#uses) {
      this.#write(uses, this.reader.sharedKey(text), count ? numbers(id, count) : undefined);
      if (!count) this.#write(shared, id);
    }
    for (const [account, change] of usageChanges(entries, replaced)) {
      if (!change) continue;
      const key = this.reader.accountKey(account);
      const bytes = (usage.get(key)?.numbers[0] ?? 0) + change;
      this.#write(usage, key, bytes ? numbers(bytes) : undefined);
    }
    return certificateIds;
  }

  /** Takes away the names of removed entries, and of each node that is left with none. */
  removeNames(removed: readonly StoredEntry[], added: readonly Entry[]): void {
    const { names, pieces } = this.#tables;
    const counts = new Map<string, number>();
    for (const entry of removed) {
      this.#write(names, this.#nameOf(entry));
      counts.set(entry.soul, (counts.get(entry.soul) ?? 0) + 1);
    }
    if (counts.size) for (const { soul } of added) counts.delete(soul);
    for (const [soul, count] of counts) {
      if (this.reader.fields(soul, {}, { count: count + 1, bytes: Infinity }).length > count) continue;
      this.#write(names, this.#lastPiece(SOULS, soul));
      this.#write(pieces, this.soulIds.get(soul)![0]);
    }
  }

  putNote(name: string, text: string): void {
    if (this.reader.note(name) !== text)
      this.#write(this.#tables.notes, digestOf(name), { numbers: [], text });
  }

  #remove(entry: StoredEntry): void {
    const { sequence, isRecord, certificate } = entry;
    this.head.fields--;
    this.#write(this.#tables.rows, sequence);
    if (isRecord) this.#write(this.#tables.records, sequence);
    this.#use(certificate, -1);
    this.#use(sharedWriter(entry), -1);
  }

  #add(entry: Entry, old: Entry | undefined): number {
    const { names, rows, records } = this.#tables;
    const sequence = ++this.head.sequence;
    const [soulId] = this.soulIds.get(entry.soul) ?? this.#addSoul(entry.soul);
    const certificateId = this.#use(entry.certificate, 1);
    this.head.fields++;
    if (old && isErasure(old) !== isErasure(entry)) this.#write(names, this.#nameOf(old));
    this.#write(names, this.#nameOf(entry), numbers(sequence));
    this.#write(rows, sequence, packRow(entry, soulId, certificateId, this.#use(sharedWriter(entry), 1)));
    if (entry.isRecord) this.#write(records, sequence, numbers());
    return certificateId;
  }

  #addSoul(soul: string): NodeIds {
    const ids: NodeIds = [this.#addPiece(...this.#lastPiece(SOULS, soul), SOULS)];
    this.soulIds.set(soul, ids);
    return ids;
  }

  /** Where an entry's key is filed. Its node has been added. */
  #nameOf(entry: Entry): Pair {
    const ids = this.soulIds.get(entry.soul)!;
    const root = isErasure(entry) ? (ids[1] ??= this.#addErasuresId(entry.soul, ids[0])) : ids[0];
    return this.#lastPiece(root, entry.key);
  }

  #addErasuresId(soul: string, soulId: number): number {
    const { names, meta, id: storeId } = this.#tables;
    const id = ++this.head.lastId;
    this.#write(names, this.#lastPiece(SOULS, soul), numbers(soulId, id));
    this.#write(meta, IDENTITY, { numbers: [FORMAT_WITH_ERASURES], text: storeId });
    return id;
  }

  /** Where a name ends. The pieces on the way there are made if need be. */
  #lastPiece(root: number, name: string): [parent: number, piece: string] {
    for (let parent = root, at = 0; ;) {
      const length = pieceLength(parent);
      const piece = name.slice(at, (at += length));
      if (piece.length < length) return [parent, piece];
      const branch = `${parent} ${piece}`;
      parent =
        this.#branches.get(branch) ??
        this.#tables.names.get([parent, piece])?.numbers[0] ??
        this.#addPiece(parent, piece, root);
      this.#branches.set(branch, parent);
    }
  }

  #addPiece(parent: number, piece: string, root: number): number {
    const id = ++this.head.lastId;
    this.#write(this.#tables.names, [parent, piece], numbers(id));
    // A row holds its key, so only a soul needs the way back.
    if (root === SOULS) this.#write(this.#tables.pieces, id, { numbers: [parent], text: piece });
    return id;
  }

  /** Counts one use more or fewer of a shared text, and returns its id. */
  #use(text: string | undefined, change: 1 | -1): number {
    if (text === undefined) return 0;
    let use = this.#uses.get(text);
    if (!use) {
      const [id, count = 0] = this.#tables.uses.get(this.reader.sharedKey(text))?.numbers ?? [];
      this.#uses.set(text, (use = { id: id ?? ++this.head.lastId, count }));
      if (id === undefined) this.#write(this.#tables.shared, use.id, { numbers: [], text });
    }
    use.count += change;
    return use.id;
  }

  /** With no value, it removes the key. */
  #write<K extends Key>(table: Database<Packed, K>, key: K, value?: Packed): void {
    this.writes.push({ table, key, value });
  }
}
