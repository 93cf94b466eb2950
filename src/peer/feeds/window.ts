/**
 * The part of a list that a feed holds. An item is made of two things: the fields that the feed has fetched, and those
 * that the host has at hand, such as this device's own puts. So a feed and GUN's chains cannot disagree about the latter.
 */
import { isErasure } from '../../pipeline/envelope';
import { erasureOver } from '../../pipeline/erasing/erasures';
import { pointerOf, type Field } from '../../pipeline/field';
import type { Records } from '../../pipeline/records';
import { Hook } from '../../support/hook';
import { fieldsOf } from '../held';
import type { Holdings } from '../host';
import { isSelfContained } from './erasing/closed';
import { isBeyond, isInSpan, ItemIndex, sortKeys } from './keys';
import { fingerprintOf, type Item, type SlimField } from './packing';
import type { FeedItem, KeySpan } from './types';
import { isSameItem, itemOf, shownOf, versionOf, type Version } from './versions';

export type FetchedItem = Item<Version<SlimField>>;

export function fieldsIn({ entry, soul, fields }: FetchedItem): Item<SlimField> {
  return { entry: entry.field, soul, fields: fields.map(({ field }) => field) };
}

/** As new items push a window along, this many may trail behind it. */
const SPARE_ITEMS = 256;

export class Window {
  readonly onChanged = new Hook();
  /** The fetched items beyond this key have been let go. */
  readonly onTrimmed = new Hook<[lastKey: string]>();
  /** The item at a key may have changed. */
  readonly onTouched = new Hook<[key: string]>();
  readonly #fetched = new Map<string, FetchedItem>();
  /** The keys of the fetched items that are not self-contained. */
  readonly #linking = new Set<string>();
  /** Every key that is known, with its item as it was last worked out. */
  readonly #items = new Map<string, FeedItem | undefined>();
  readonly #stale = new Set<string>();
  readonly #index: ItemIndex;
  #keys: string[] = [];
  #isSorted = true;

  constructor(
    readonly soul: string,
    readonly span: KeySpan,
    public size: number,
    private readonly held: Holdings,
    private readonly records: Records,
    private readonly isPending: (field: Field) => boolean,
  ) {
    this.#index = new ItemIndex(soul);
    for (const key of held.keysOf(soul)) this.#touch(key);
  }

  /** In the direction of reading. */
  keys(): readonly string[] {
    if (!this.#isSorted) sortKeys(this.#keys, this.span);
    this.#isSorted = true;
    return this.#keys;
  }

  itemAt(key: string): FeedItem | undefined {
    const before = this.#items.get(key);
    if (!this.#stale.delete(key)) return before;
    const item = this.#workOut(key);
    if (isSameItem(before, item)) return before;
    this.#items.set(key, item);
    return item;
  }

  /** The items to show, in the order of their keys. */
  view(): { items: FeedItem[]; hasMore: boolean } {
    const items: FeedItem[] = [];
    let hasMore = false;
    for (const key of this.keys()) {
      const item = this.itemAt(key);
      if ((hasMore = item !== undefined && items.length >= this.size)) break;
      if (item) items.push(item);
    }
    return { items: this.span.reverse ? items.reverse() : items, hasMore };
  }

  /** How many more items a source has to find beyond the key that it has reached. One past the window says that there are more. */
  lackingBeyond(reached: string | undefined): number {
    let lacking = this.size + 1;
    if (reached === undefined || lacking === Infinity) return lacking;
    for (const key of this.keys()) {
      if (!lacking || isBeyond(key, reached, this.span)) break;
      if (this.itemAt(key)) lacking--;
    }
    return lacking;
  }

  /** Names for what counts of the next fetched items after a key, so that a relay need not send those again. */
  fingerprints(after: string | undefined, count: number, salt: number): Map<string, Item<SlimField>> {
    const found = new Map<string, Item<SlimField>>();
    for (const key of this.keys()) {
      const item = this.#fetched.get(key);
      if (!item || (after !== undefined && !isBeyond(key, after, this.span))) continue;
      const counting = [item.entry, ...item.fields].filter((each) => this.counts(each));
      const fields = counting.map(({ field }) => field);
      found.set(fingerprintOf(fields, salt), { entry: item.entry.field, fields });
      // A relay passes over items that are not shown without counting them.
      if (this.itemAt(key) && --count <= 0) break;
    }
    return found;
  }

  hasFetched(key: string): boolean {
    return this.#fetched.has(key);
  }

  /** What the device has of an item, shown or not. A relay will answer for the pending puts, which are left out. */
  placesOf(key: string): Field[] {
    const { held } = this;
    const item = this.#fetched.get(key);
    const entry = held.fieldAt(this.soul, key);
    const soul = entry ? pointerOf(versionOf(entry).value) : item?.soul;
    const atHand = [...(entry ? [entry] : []), ...(soul ? fieldsOf(held, { soul }) : [])];
    return [
      ...(item ? [item.entry, ...item.fields].map(({ field }) => field) : []),
      ...atHand.filter((field) => !isErasure(field) && !this.isPending(field)),
    ];
  }

  counts(version: Version): boolean {
    return shownOf(version, undefined, this.records) !== undefined;
  }

  /** The fetched version of a place, if it is this very write. */
  sameAs(key: string, field: SlimField): Version<SlimField> | undefined {
    const item = this.#fetched.get(key);
    return (item ? [item.entry, ...item.fields] : []).find(
      ({ field: known }) =>
        known.state === field.state &&
        known.key === field.key &&
        known.soul === field.soul &&
        known.rest === field.rest &&
        known.certificate === field.certificate,
    );
  }

  /** Merges an item with what has been fetched of it before. Returns the result, unless it is erased. */
  take(item: FetchedItem): FetchedItem | undefined {
    const { key } = item.entry.field;
    const known = this.#fetched.get(key);
    const merged = this.withoutErased(known ? this.#merge(known, item) : item);
    if (merged && this.#touch(key)) {
      this.#fetched.set(key, merged);
      if (!isSelfContained(fieldsIn(merged))) this.#linking.add(key);
    }
    return merged;
  }

  withoutErased(item: FetchedItem): FetchedItem | undefined {
    const isOpen = ({ field }: Version): boolean => !erasureOver(field, this.held);
    if (!isOpen(item.entry)) return undefined;
    return item.fields.every(isOpen) ? item : { ...item, fields: item.fields.filter(isOpen) };
  }

  /** An erasure has come to the host. One above the list is the feed's business. */
  hearErasure(erasure: Field): void {
    for (const key of [...this.#index.keysOf(erasure), ...this.#linking]) {
      const item = this.#fetched.get(key);
      const rest = item && this.withoutErased(item);
      if (rest !== item) this.#touch(key);
      if (rest) this.#fetched.set(key, rest);
      else for (const table of [this.#fetched, this.#linking]) table.delete(key);
    }
  }

  /** A field has come to the host, has left it, or is no longer pending. */
  hear(field: Field): void {
    for (const key of this.#index.keysOf(field))
      if (field.soul === this.soul || this.#items.has(key)) this.#touch(key);
  }

  /** Some author's standing has changed. */
  reconsider(): void {
    if (this.#stale.size < this.#items.size) for (const key of this.#items.keys()) this.#stale.add(key);
    this.onChanged.call();
  }

  trim(): void {
    if (this.#fetched.size <= this.size + 2 * SPARE_ITEMS) return;
    let room = this.size + SPARE_ITEMS;
    const last = this.keys().findIndex((key) => this.itemAt(key) && --room <= 0);
    if (last < 0) return;
    const [lastKey, surplus] = [this.#keys[last]!, this.#keys.splice(last + 1)];
    for (const key of surplus) {
      if (this.#fetched.delete(key)) this.#stale.add(key);
      this.#linking.delete(key);
      if (this.held.stateOf(this.soul, key) !== undefined) this.#keys.push(key);
      else for (const table of [this.#items, this.#stale]) table.delete(key);
    }
    this.onTrimmed.call(lastKey);
  }

  /** Returns whether the key is one of this window's. */
  #touch(key: string): boolean {
    if (!isInSpan(key, this.span)) return false;
    if (!this.#items.has(key)) {
      this.#items.set(key, undefined);
      this.#keys.push(key);
      this.#isSorted = false;
    }
    this.#stale.add(key);
    this.onTouched.call(key);
    this.onChanged.call();
    return true;
  }

  /** A version that is void stays until another comes, because it may count again. */
  #merge(known: FetchedItem, news: FetchedItem): FetchedItem {
    const better = <V extends Version>(old: V | undefined, fresh: V): V =>
      old === fresh ? fresh : (shownOf(old, fresh, this.records) ?? fresh);
    const entry = better(known.entry, news.entry);
    const soul = pointerOf(entry.value);
    const fields = new Map<string, Version<SlimField>>();
    for (const version of [...known.fields, ...news.fields]) {
      const { field } = version;
      if (field.soul === soul) fields.set(field.key, better(fields.get(field.key), version));
    }
    return { entry, soul, fields: [...fields.values()] };
  }

  #workOut(key: string): FeedItem | undefined {
    const { held, records } = this;
    const fetched = this.#fetched.get(key);
    const heldEntry = held.fieldAt(this.soul, key);
    const entry = shownOf(fetched?.entry, heldEntry && versionOf(heldEntry), records);
    if (!entry) return undefined;
    const soul = pointerOf(entry.value);
    if (soul) this.#index.link(key, soul);

    const heldFields = soul ? fieldsOf(held, { soul }) : [];
    const byKey = new Map<string, Version | undefined>();
    for (const version of fetched?.soul === soul ? (fetched?.fields ?? []) : [])
      byKey.set(version.field.key, shownOf(version, undefined, records));
    for (const field of heldFields)
      byKey.set(field.key, shownOf(byKey.get(field.key), versionOf(field), records));
    const fields = [...byKey.keys()].sort().flatMap((name) => byKey.get(name) ?? []);
    const isPending = [...heldFields, ...(heldEntry ? [heldEntry] : [])].some(this.isPending);
    return itemOf(entry, fields, isPending);
  }
}
