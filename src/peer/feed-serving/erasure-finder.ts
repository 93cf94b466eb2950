/** Finds the erasures over places in a host's store, and looks at each place where one could lie only once. */
import { isErasure } from '../../pipeline/envelope';
import { placesOver } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import type { Place } from '../host';
import { nameOf } from '../records/watch';
import type { Pages } from './item-collector';

/** Gives the highest erasure over each of some places, once. */
export async function* erasuresOver(places: readonly Place[], pages: Pages): AsyncGenerator<Field> {
  const isClosed = new Map<string, boolean>();
  for (const place of places)
    for (const { soul, key } of placesOver(place)) {
      const name = nameOf({ soul, key });
      if (!isClosed.has(name)) {
        const found: Field[] = [];
        for await (const page of pages(soul, { from: key, to: key, reverse: false }))
          found.push(...page.filter(isErasure));
        isClosed.set(name, found.length > 0);
        yield* found;
      }
      if (isClosed.get(name)) break;
    }
}
