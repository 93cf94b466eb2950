/** A map by soul and key. V8 hashes a text of over 16,383 characters by its length alone, so the two are not joined. */
import type { Address } from '../stores/store';

export class PlaceMap<T> {
  readonly #bySoul = new Map<string, Map<string, T>>();

  get({ soul, key }: Address): T | undefined {
    return this.#bySoul.get(soul)?.get(key);
  }

  has(address: Address): boolean {
    return this.get(address) !== undefined;
  }

  set({ soul, key }: Address, value: T): void {
    const node = this.#bySoul.get(soul);
    if (node) node.set(key, value);
    else this.#bySoul.set(soul, new Map<string, T>().set(key, value));
  }
}
