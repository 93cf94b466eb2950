/** What a commit's addresses hold while it is being worked out, with the bytes that each account would then have. */
import type { Account, Address, Changes, Entry } from '../stores/store';
import { usageChanges } from '../stores/usage';
import type { PlaceMap } from './place-map';

interface Step {
  at: number;
  before?: Entry;
  after?: Entry;
}

export class Workspace {
  readonly usage: Map<Account, number>;
  readonly #current: (Entry | undefined)[];
  readonly #steps: Step[] = [];

  constructor(
    /** Where each address stands in `addresses`. */
    private readonly places: PlaceMap<number>,
    private readonly addresses: readonly Address[],
    private readonly present: readonly (Entry | undefined)[],
    accounts: readonly Account[],
    bytes: readonly number[],
  ) {
    this.#current = [...present];
    this.usage = new Map(accounts.map((account, at) => [account, bytes[at]!]));
  }

  has(address: Address): boolean {
    return this.places.has(address);
  }

  get(address: Address): Entry | undefined {
    return this.#current[this.places.get(address)!];
  }

  fieldAt(soul: string, key: string): Entry | undefined {
    return this.get({ soul, key });
  }

  set(address: Address, entry: Entry | undefined): void {
    const at = this.places.get(address)!;
    this.#steps.push({ at, before: this.#current[at], after: entry });
    this.#replace(at, entry);
  }

  /** A moment to measure from, or to go back to. */
  mark(): number {
    return this.#steps.length;
  }

  undo(mark: number): void {
    for (const { at, before } of this.#steps.splice(mark).reverse()) this.#replace(at, before);
  }

  growthSince(mark: number): Map<Account, number> {
    const steps = this.usage.size ? this.#steps.slice(mark) : [];
    return usageChanges(
      steps.flatMap(({ after }) => after ?? []),
      steps.map(({ before }) => before),
    );
  }

  changes(): Changes {
    const { present } = this;
    return {
      entries: this.#current.filter(
        (entry, at): entry is Entry => entry !== undefined && entry !== present[at],
      ),
      removed: this.addresses.filter((_, at) => present[at] && !this.#current[at]),
    };
  }

  #replace(at: number, entry: Entry | undefined): void {
    const { usage } = this;
    const changes = usage.size ? usageChanges(entry ? [entry] : [], [this.#current[at]]) : [];
    for (const [account, change] of changes)
      if (usage.has(account)) usage.set(account, usage.get(account)! + change);
    this.#current[at] = entry;
  }
}
