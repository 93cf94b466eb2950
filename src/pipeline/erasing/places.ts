/** Where erasures lie: one place for each location of an owner's graph, and one for the account. */
import { isItemId, locate, ownerOf, pathOf } from '../../policy/location';
import type { Field } from '../field';

export type Address = Pick<Field, 'soul' | 'key'>;

/** Each segment of a write's location costs a look, up to this many. */
export const MAX_ERASURE_DEPTH = 16;

const ALIASES = '~@';

/** A login reads this field, and a stock peer takes its `null` for a deleted account. */
export function accountPlace(owner: string): Address {
  return { soul: `~${owner}`, key: 'auth' };
}

/** The key of an item that `set` added is the item's whole soul. */
function placeIn(soul: string, segment: string): Address {
  return { soul, key: isItemId(segment) ? `${soul}/${segment}` : segment };
}

/** Where the erasure of a location lies. */
export function placeAt(owner: string, location: string): Address {
  const slash = location.lastIndexOf('/');
  const soul = slash < 0 ? `~${owner}` : `~${owner}/${location.slice(0, slash)}`;
  return placeIn(soul, location.slice(slash + 1));
}

/**
 * Every place where an erasure would close a node, or one key of it, from the account down. An alias's pointer to an
 * account goes with that account.
 */
export function placesOver({ soul, key }: { soul: string; key?: string }): Address[] {
  const isAlias = soul.startsWith(ALIASES);
  const owner = ownerOf(isAlias ? (key ?? '') : soul);
  if (!owner) return [];
  const places = [accountPlace(owner)];
  if (isAlias) return places;
  let node = `~${owner}`;
  const location = key === undefined ? pathOf(soul) : locate(soul, key).full;
  for (const segment of location.split('/', MAX_ERASURE_DEPTH)) {
    if (!segment) break;
    places.push(placeIn(node, segment));
    node = `${node}/${segment}`;
  }
  return places;
}
