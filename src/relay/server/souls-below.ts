/** A set of souls that can list those whose whole node an erasure closes. */
import { SEPARATOR } from '../../peer/wire/graph';
import { erasedLocation } from '../../pipeline/erasing/erasures';
import { MAX_ERASURE_DEPTH, type Address } from '../../pipeline/erasing/places';
import { ownerOf, pathOf } from '../../policy/location';
import { SoulTree } from '../../support/soul-tree';
import { strayOwnerOf } from '../leads';

const nodeAt = (owner: string, path: string): string => (path ? `~${owner}/${path}` : `~${owner}`);

/** A soul such as `id~alice/cards` is filed below `~alice/cards`. */
function nameOf(soul: string): string {
  const owner = strayOwnerOf(soul);
  return owner ? `${nodeAt(owner, pathOf(soul))}/${SEPARATOR}${soul}` : soul;
}

export class SoulsBelow {
  readonly #tree = new SoulTree(MAX_ERASURE_DEPTH);

  add(soul: string): void {
    if (ownerOf(soul)) this.#tree.add(nameOf(soul));
  }

  delete(soul: string): void {
    if (ownerOf(soul)) this.#tree.delete(nameOf(soul));
  }

  of(erasure: Address): string[] {
    const names = this.#tree.within(nodeAt(ownerOf(erasure.soul)!, erasedLocation(erasure)));
    return Array.from(names, (name) => name.slice(name.indexOf(SEPARATOR) + 1));
  }
}
