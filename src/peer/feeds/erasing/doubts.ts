/**
 * Finds the fields in a window that one relay has not shown. A page leaves erasures out, because most readers never
 * had what they closed. So if Bob has saved a post which the page lacks, he asks whether it was erased.
 */
import type { Address } from '../../../pipeline/erasing/places';
import { isBeyond } from '../keys';
import type { Item } from '../packing';
import type { Window } from '../window';

export class Doubts {
  /** For each item, its fields that the relay has shown or has been asked about. */
  readonly #settled = new Map<string, string[]>();
  readonly #changed = new Set<string>();
  #isAllChanged = true;

  constructor(private readonly window: Window) {}

  /** The item at a key may have changed. */
  touch(key: string): void {
    if (!this.#isAllChanged) this.#changed.add(key);
  }

  /** The relay has an item with these fields. */
  settle({ entry, fields }: Item<Address>): void {
    this.#settled.set(entry.key, this.#namesOf([entry, ...fields]));
  }

  /** The relay has not kept this reader up to date beyond a key, or without one, at all. */
  reopen(after: string | undefined): void {
    for (const key of this.#settled.keys())
      if (after === undefined || isBeyond(key, after, this.window.span)) this.#settled.delete(key);
    this.#isAllChanged = true;
  }

  /** The places to ask about, each given once. `reached` is the last key that pages have covered, unless that is all. */
  take(reached: string | undefined): Address[] {
    const { window } = this;
    const keys = this.#isAllChanged ? window.keys() : [...this.#changed];
    this.#changed.clear();
    this.#isAllChanged = false;
    return keys.flatMap((key) => {
      const isCovered = reached === undefined || !isBeyond(key, reached, window.span);
      const places = isCovered || window.hasFetched(key) ? window.placesOf(key) : [];
      const [names, settled] = [this.#namesOf(places), new Set(this.#settled.get(key))];
      const open = places.filter((_, at) => !settled.has(names[at]!));
      if (open.length) this.#settled.set(key, names);
      return open;
    });
  }

  #namesOf(places: Address[]): string[] {
    return places.map(({ soul, key }) => (soul === this.window.soul ? '' : key));
  }
}
