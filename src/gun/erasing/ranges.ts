/** The names under which Radisk may have what an erasure closes. */
import { SEPARATOR } from '../../peer/wire/graph';
import { erasedLocation } from '../../pipeline/erasing/erasures';
import type { Address } from '../../pipeline/erasing/places';
import { ownerOf } from '../../policy/location';
import { exactly, startingWith, type Range } from '../radisk/tree';
import { closedSoul, soulAt } from './memory-index';

/** Each key that spells a location from one of the nodes above it: `a/b` in the account's node, and `b` in `a`. */
export function keysSpelling(erasure: Address): Address[] {
  const location = erasedLocation(erasure);
  const segments = location ? location.split('/') : [];
  return segments.map((_, at) => ({
    soul: soulAt(ownerOf(erasure.soul)!, segments.slice(0, at).join('/')),
    key: segments.slice(at).join('/'),
  }));
}

export function rangesOf(erasure: Address): Range[] {
  const node = closedSoul(erasure);
  // Nothing but the list of aliases says which of them have pointed to an account.
  if (!erasedLocation(erasure)) return [startingWith(node), startingWith('~@')];
  const names = keysSpelling(erasure).map(({ soul, key }) => soul + SEPARATOR + key);
  return [
    startingWith(node + SEPARATOR),
    startingWith(`${node}/`),
    ...names.flatMap((name) => [exactly(name), startingWith(`${name}/`)]),
  ];
}
