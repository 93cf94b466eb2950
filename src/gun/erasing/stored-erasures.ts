/** Finds the erasures that only storage has, with no lookup in a graph that has none. */
import type { Held, Place } from '../../peer/host';
import { keyInList, LIST } from '../../peer/places/erasure-list';
import { nameOf } from '../../peer/records/watch';
import { isErasure } from '../../pipeline/envelope';
import { placesOver, type Address } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { andThen, orTimeout, type Awaitable } from '../../support/async';
import { BoundedMap } from '../../support/bounded-map';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Root } from '../internals';
import type { Merger } from '../puts/merger';
import type { Storage } from '../storage/storage';

/** Some adapters say nothing about what they lack. */
const RECALL_MS = 250;

export class StoredErasures {
  /** The places where storage has no erasure. One that gets there later passes through memory. */
  readonly #open = new BoundedMap<string, true>(TABLE_SIZES.openPlaces);
  readonly #loading = new Map<string, Promise<void>>();
  #recalling?: Promise<void>;
  #isRecalled = false;

  constructor(
    private readonly root: Root,
    private readonly memory: Held,
    private readonly storage: Storage,
    private readonly merger: Merger,
    private readonly now: () => number,
  ) {}

  /** Brings into memory each erasure that storage has over some places. */
  load(places: readonly (Place & Partial<Field>)[]): Awaitable<void> {
    const { memory, root } = this;
    if (!this.storage.exists || (this.#isRecalled && !root.graph[LIST])) return;
    // Memory holds nothing that is closed.
    const unknown = places.filter(
      ({ soul, key }) => key === undefined || memory.stateOf(soul, key) === undefined,
    );
    const over = unknown.flatMap((place) => {
      const all = placesOver(place);
      // An erasure's verdict must not wait for the lookup that has brought it.
      const isOwn = ({ soul, key }: Address): boolean => soul === place.soul && key === place.key;
      return isErasure({ value: null, ...place }) ? all.filter((each) => !isOwn(each)) : all;
    });
    if (!over.length) return;
    return andThen(this.recall(), () => this.#loadListed(over));
  }

  /** A promise until the list is in memory. */
  recall(): Awaitable<void> {
    if (this.#isRecalled || this.#recalling) return this.#recalling;
    const list = this.storage.load(LIST, undefined, 'answer');
    return (this.#recalling = (this.storage.isRadisk ? list : orTimeout(list, RECALL_MS))
      .then(() => void (this.#isRecalled = true))
      .finally(() => (this.#recalling = undefined)));
  }

  /** Notes where an erasure lies. Returns whether the list lacked that. */
  list(erasure: Address): boolean {
    this.#open.delete(nameOf(erasure));
    const key = keyInList(erasure.soul);
    if (this.memory.stateOf(LIST, key) !== undefined) return false;
    // localStorage keeps only the nodes that have a chain.
    this.root.$.get(LIST);
    void this.merger.merge([{ soul: LIST, key, value: true, state: this.now() }], 'elsewhere');
    return true;
  }

  #loadListed(places: Address[]): Awaitable<void> {
    const loads = new Set<Promise<void>>();
    for (const place of places) {
      const name = nameOf(place);
      if (this.memory.stateOf(place.soul, place.key) !== undefined || this.#open.get(name)) continue;
      if (this.memory.stateOf(LIST, keyInList(place.soul)) === undefined) continue;
      loads.add(this.#loading.get(name) ?? this.#loadOne(place, name));
    }
    if (loads.size) return Promise.all(loads).then(() => undefined);
  }

  #loadOne({ soul, key }: Address, name: string): Promise<void> {
    // Storage may answer at once, with a field that is looked at in its turn.
    const load = Promise.resolve()
      .then(() => this.storage.loadErasure(soul, key))
      .then(() => {
        if (this.memory.stateOf(soul, key) === undefined) this.#open.set(name, true, 1 + (name.length >> 8));
      })
      .finally(() => this.#loading.delete(name));
    this.#loading.set(name, load);
    return load;
  }
}
