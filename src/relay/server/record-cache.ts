/** The watched places, in memory. It is all of the data that the relay keeps there. */
import { isPublicKey } from '../../crypto/signatures';
import type { Holdings, Place } from '../../peer/host';
import { outranks } from '../../peer/places/model';
import { isErasure } from '../../pipeline/envelope';
import { isErasedBy } from '../../pipeline/erasing/erasures';
import { placesOver } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { MAX_RECORD_LENGTH } from '../../pipeline/records/kinds';
import { isRecordSoul } from '../../pipeline/records';
import { MIB } from '../../support/limits';
import { openAmong } from '../erasures';
import type { Address, Entry, Store } from '../stores/store';
import { entriesAt } from '../sweeping/removal';
import { SoulsBelow } from './souls-below';

const PAGE = { count: 1000, bytes: MIB };

interface Node {
  fields: Map<string, Field>;
  /** The keys that are watched. `undefined` stands for the whole node. */
  watched: Set<string | undefined>;
  /** Those of them that have a slash, and so lie deeper than the node. */
  slashed?: Set<string>;
}

function isUseful({ soul, key, value }: Field, { watched }: Node): boolean {
  if (isRecordSoul(soul) && watched.has(undefined)) return true;
  // Anyone can have any place watched.
  if (typeof value === 'string' && value.length > MAX_RECORD_LENGTH) return false;
  return watched.has(key) || (watched.has(undefined) && isPublicKey(key));
}

export class RecordCache implements Holdings {
  readonly hasStorage = true;
  readonly holdsOnlyRecords = true;
  /** Tells of each certified entry that is read from the store. Loading waits for it. */
  onCertified: (entry: Entry) => Promise<void> = () => Promise.resolve();
  readonly #nodes = new Map<string, Node>();
  readonly #souls = new SoulsBelow();
  /** For each page that is being read, the erasures that have come meanwhile. */
  readonly #reads = new Set<Field[]>();

  constructor(private readonly store: Store) {}

  stateOf(soul: string, key: string): number | undefined {
    return this.fieldAt(soul, key)?.state;
  }

  fieldAt(soul: string, key: string): Field | undefined {
    return this.#nodes.get(soul)?.fields.get(key);
  }

  keysOf(soul: string): string[] {
    return [...(this.#nodes.get(soul)?.fields.keys() ?? [])];
  }

  nodeOf(soul: string): object | undefined {
    const node = this.#nodes.get(soul);
    return node?.fields.size ? node : undefined;
  }

  isWatched({ soul, key }: Required<Place>): boolean {
    const watched = this.#nodes.get(soul)?.watched;
    return watched !== undefined && (watched.has(key) || watched.has(undefined));
  }

  /** The place is watched before it is read, so that no commit falls between the two. */
  async load({ soul, key }: Place): Promise<void> {
    const node: Node = this.#nodes.get(soul) ?? { fields: new Map(), watched: new Set() };
    this.#nodes.set(soul, node);
    this.#souls.add(soul);
    node.watched.add(key);
    if (key?.includes('/')) (node.slashed ??= new Set()).add(key);
    if (key !== undefined) return this.#loadOpen(await entriesAt(this.store, [{ soul, key }]));
    for (
      let page, after: string | undefined;
      (page = await this.store.fields(soul, { after }, PAGE)).length;
    ) {
      await this.#loadOpen(page);
      after = page.at(-1)!.key;
      // A store may answer without ever yielding to the sockets.
      if (page.length === PAGE.count) await new Promise(setImmediate);
    }
    // Another relay may have swept the node, and this one must know of that erasure before it takes the list for empty.
    await this.store.get([]);
  }

  release({ soul, key }: Place): void {
    const node = this.#nodes.get(soul);
    if (!node?.watched.delete(key)) return;
    if (!node.watched.size) {
      this.#souls.delete(soul);
      return void this.#nodes.delete(soul);
    }
    if (key !== undefined) node.slashed?.delete(key);
    const affected = key === undefined ? node.fields.values() : [node.fields.get(key) ?? []].flat();
    for (const field of affected) if (!isUseful(field, node)) node.fields.delete(field.key);
  }

  /** For fields that may have left the store, or given way to a kept value. */
  async readAgain(isDoubtful: (field: Field) => boolean): Promise<void> {
    for (const field of [...this.#nodes.values()].flatMap(({ fields }) =>
      [...fields.values()].filter(isDoubtful),
    )) {
      const [stored] = await this.store.get([field]);
      if (stored?.state === field.state || this.fieldAt(field.soul, field.key) !== field) continue;
      this.remove(field);
      if (stored) await this.#load(stored);
    }
  }

  remove({ soul, key }: Field): void {
    this.#nodes.get(soul)?.fields.delete(key);
  }

  /** Drops what it has in a place that the store has found closed. */
  forgetClosed(place: Address): void {
    const field = this.fieldAt(place.soul, place.key);
    if (field && !isErasure(field)) this.remove(field);
  }

  async #loadOpen(entries: Entry[]): Promise<void> {
    const erasures: Field[] = [];
    this.#reads.add(erasures);
    try {
      for (const entry of await openAmong(this.store, entries))
        if (!erasures.some((erasure) => isErasedBy(entry, erasure))) await this.#load(entry);
    } finally {
      this.#reads.delete(erasures);
    }
  }

  #dropClosedBy(erasure: Field): void {
    for (const erasures of this.#reads) erasures.push(erasure);
    for (const soul of this.#souls.of(erasure))
      for (const field of this.#nodes.get(soul)?.fields.values() ?? [])
        if (isErasedBy(field, erasure)) this.remove(field);
    // Anyone can have a key with slashes watched, in a higher node.
    for (const { soul } of placesOver(erasure))
      for (const key of this.#nodes.get(soul)?.slashed ?? []) {
        const field = this.fieldAt(soul, key);
        if (field && isErasedBy(field, erasure)) this.remove(field);
      }
  }

  #load(entry: Entry): Promise<void> | undefined {
    this.take(entry);
    return entry.certificate && this.stateOf(entry.soul, entry.key) === entry.state
      ? this.onCertified(entry)
      : undefined;
  }

  /** Hears of any field that the store has. */
  take({ soul, key, state, value }: Field): void {
    const node = this.#nodes.get(soul);
    const field = { soul, key, state, value };
    if (isErasure(field)) this.#dropClosedBy(field);
    if (!node || !outranks(field, node.fields.get(key))) return;
    if (isUseful(field, node)) node.fields.set(key, field);
    else node.fields.delete(key);
  }
}
