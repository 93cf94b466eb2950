/**
 * Where erasures lie: one plain place for each location of an owner's graph, and one for the account. A key with slashes
 * lies in a higher node, whose readers never see the plain place, so it can hold an erasure too.
 */
import { isItemId, isItemSoul, locate, ownerOf, pathOf } from '../../policy/location';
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

/** The keys with slashes that spell a location: for `a/b/c`, that key in the account's node, and `b/c` in `a`. */
export function slashedPlacesAt(owner: string, location: string): Address[] {
  const segments = [`~${owner}`, ...location.split('/')];
  return segments
    .slice(2)
    .map((_, at) => ({ soul: segments.slice(0, at + 1).join('/'), key: segments.slice(at + 1).join('/') }))
    .filter(({ soul, key }) => !isItemSoul(soul, key));
}

/**
 * Every place where an erasure would close a node, or one key of it, from the account down. An alias's pointer to an
 * account goes with that account. An erasure at a key with slashes closes only keys of its own node.
 */
export function placesOver({ soul, key }: { soul: string; key?: string }): Address[] {
  const isAlias = soul.startsWith(ALIASES);
  const owner = ownerOf(isAlias ? (key ?? '') : soul);
  if (!owner) return [];
  const places = [accountPlace(owner)];
  if (isAlias) return places;
  let node = `~${owner}`;
  const path = pathOf(soul);
  const ownNode = path ? `${node}/${path}` : node;
  const location = key === undefined ? path : locate(soul, key).full;
  for (const segment of location.split('/', MAX_ERASURE_DEPTH)) {
    if (!segment) break;
    places.push(placeIn(node, segment));
    const isInsideKey = node.length > ownNode.length;
    node = `${node}/${segment}`;
    if (!isInsideKey) continue;
    const start = node.slice(ownNode.length + 1);
    if (!isItemSoul(ownNode, start)) places.push({ soul: ownNode, key: start });
  }
  return places;
}
