/** Finds the fields in memory that an erasure may close, without a look at the others. */
import type { Holdings } from '../../peer/host';
import { nameOf } from '../../peer/records/watch';
import { erasedLocation } from '../../pipeline/erasing/erasures';
import { MAX_ERASURE_DEPTH, type Address } from '../../pipeline/erasing/places';
import { isItemId, isItemSoul, locate, ownerOf } from '../../policy/location';
import { SoulTree } from '../../support/soul-tree';

/** The soul of the node at a location. */
export function soulAt(owner: string, location: string): string {
  return location ? `~${owner}/${location}` : `~${owner}`;
}

/** The soul of the highest node that an erasure closes. */
export function closedSoul(erasure: Address): string {
  return soulAt(ownerOf(erasure.soul)!, erasedLocation(erasure));
}

/** Whether a field lies where its location suggests: not under a key with slashes, nor in a soul such as `x~pub/a`. */
export function isInUsualPlace({ soul, key }: Address, owner: string): boolean {
  const isUsualSoul = soul.startsWith(owner, 1) && (soul[owner.length + 1] ?? '/') === '/';
  const isUsualKey = key.includes('/') ? isItemSoul(soul, key) : !isItemId(key);
  return soul[0] === '~' && isUsualSoul && !soul.endsWith('/') && isUsualKey;
}

export class MemoryIndex {
  readonly #souls = new SoulTree(MAX_ERASURE_DEPTH);
  /** The fields that lie elsewhere than their location suggests, by the soul of that location. */
  readonly #elsewhere = new Map<string, Map<string, Address>>();

  constructor(private readonly memory: Holdings) {}

  /** `subject` is the place that the field goes with, if that is not its own. */
  add(field: Address, subject: Address = field): void {
    const isAlias = subject.soul.startsWith('~@');
    const owner = ownerOf(isAlias ? subject.key : subject.soul);
    if (!owner) return;
    if (subject === field && isInUsualPlace(field, owner)) return this.#souls.add(field.soul);
    const soul = soulAt(owner, isAlias ? '' : locate(subject.soul, subject.key).full);
    const places = this.#elsewhere.get(soul) ?? new Map<string, Address>();
    this.#elsewhere.set(soul, places.set(nameOf(field), { soul: field.soul, key: field.key }));
    this.#souls.add(soul);
  }

  /** The places at and below an erasure's node, in lists, innermost first. Those that are empty by the next list are forgotten. */
  *below(erasure: Address): Generator<Address[]> {
    const { memory } = this;
    for (const soul of [...this.#souls.within(closedSoul(erasure))].reverse()) {
      const others = this.#elsewhere.get(soul);
      yield [...memory.keysOf(soul).map((key) => ({ soul, key })), ...(others?.values() ?? [])];
      for (const [name, place] of others ?? [])
        if (memory.stateOf(place.soul, place.key) === undefined) others!.delete(name);
      if (others?.size) continue;
      this.#elsewhere.delete(soul);
      if (!memory.nodeOf(soul)) this.#souls.delete(soul);
    }
  }
}
