/** The container behind every cache and table: it forgets idle entries to stay within a budget. */

interface Entry<V> {
  value: V;
  weight: number;
  used: boolean;
}

/**
 * A map whose entries' weights add up to at most `budget`, apart from the newest entry, which always stays.
 * An entry read since its last turn gets a second chance; that costs a hit one flag, not a reordering.
 */
export class BoundedMap<K, V> {
  readonly #entries = new Map<K, Entry<V>>();
  /** Kept between evictions: a new iterator would walk past every deleted slot again. */
  #oldest?: Iterator<[K, Entry<V>], undefined>;
  #weight = 0;

  constructor(
    private readonly budget: number,
    private readonly onEvict?: (key: K, value: V) => void,
  ) {}

  get size(): number {
    return this.#entries.size;
  }

  get(key: K): V | undefined {
    const entry = this.#entries.get(key);
    if (entry) entry.used = true;
    return entry?.value;
  }

  set(key: K, value: V, weight = 1): V {
    this.delete(key);
    while (this.#weight + weight > this.budget && this.#entries.size) this.#evict();
    this.#entries.set(key, { value, weight, used: false });
    this.#weight += weight;
    return value;
  }

  delete(key: K): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#weight -= entry.weight;
    this.#entries.delete(key);
    // An idle iterator pins every table that the map has outgrown since.
    if (this.#weight < this.budget / 2) this.#oldest = undefined;
  }

  /** A snapshot, oldest first. */
  entries(): [K, V][] {
    return Array.from(this.#entries, ([key, entry]) => [key, entry.value]);
  }

  #evict(): void {
    const next = (this.#oldest ??= this.#entries.entries()).next().value;
    if (!next) {
      this.#oldest = undefined;
      return;
    }
    const [key, entry] = next;
    this.#entries.delete(key);
    if (entry.used) {
      entry.used = false;
      this.#entries.set(key, entry);
    } else {
      this.#weight -= entry.weight;
      this.onEvict?.(key, entry.value);
    }
  }
}

/** A copy that does not keep alive the larger text that `text` was cut from. */
export function detached(text: string): string {
  return JSON.parse(JSON.stringify(text)) as string;
}
