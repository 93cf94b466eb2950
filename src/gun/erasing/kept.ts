/** Has the values that Radisk keeps behind a place go when that place is erased. */
import { KEPT_PREFIX } from '../../peer/wire/graph';
import { keptIn, keptPlaceOf, keptSoul } from '../../peer/writes/kept';
import { startingWith } from '../radisk/tree';
import type { Erasures } from './erasures';
import { closedSoul } from './memory-index';
import { keysSpelling, rangesOf } from './ranges';

export function eraseKeptValues(erasures: Erasures): void {
  erasures.subjectOf = (field) => {
    const place = keptPlaceOf(field.soul);
    return place ? (keptIn(field) ?? { ...field, ...place }) : field;
  };
  erasures.sweeps.rangesOf = (erasure) => {
    const starts = [
      KEPT_PREFIX + JSON.stringify([closedSoul(erasure)]).slice(0, -'"]'.length),
      ...keysSpelling(erasure).map((place) => keptSoul(place).slice(0, -'"]'.length)),
    ];
    const kept = starts.flatMap((start) => [`${start}"`, `${start}/`]).concat(keptSoul(erasure));
    return [...rangesOf(erasure), ...kept.map(startingWith)];
  };
}
