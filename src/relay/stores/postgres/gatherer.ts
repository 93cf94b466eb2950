/** Gathers one turn's lookups into one statement. None joins a statement that has been sent, so none gets an old answer. */
import type { Address, Sighting } from '../store';

const MAX_ADDRESSES = 1000;

interface Gathering {
  addresses: Address[];
  found: Promise<Sighting>;
}

export class Gatherer {
  #next?: Gathering;

  constructor(private readonly read: (addresses: readonly Address[]) => Promise<Sighting>) {}

  async get(wanted: readonly Address[]): Promise<Sighting> {
    if (!this.#next || this.#next.addresses.length >= MAX_ADDRESSES) this.#next = this.#begin();
    const { addresses, found } = this.#next;
    const first = addresses.length;
    for (const address of wanted) addresses.push(address);
    const { head, entries } = await found;
    return { head, entries: entries.slice(first, first + wanted.length) };
  }

  #begin(): Gathering {
    const addresses: Address[] = [];
    const found = new Promise(setImmediate).then(() => {
      if (this.#next?.addresses === addresses) this.#next = undefined;
      return this.read(addresses);
    });
    return { addresses, found };
  }
}
