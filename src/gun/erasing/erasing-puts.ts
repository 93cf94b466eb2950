/** What `erase` does beyond putting its field. */
import type { PutRecords } from '../../peer/handle';
import type { Held } from '../../peer/host';
import type { Settings } from '../../peer/options';
import type { Peer } from '../../peer/peer';
import { erasedLocation, erasureOver } from '../../pipeline/erasing/erasures';
import { slashedPlacesAt } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import { orTimeout } from '../../support/async';
import type { PlaceReads } from '../chains/place-reads';
import type { Erasures } from './erasures';

export function erasingPuts(
  putRecords: PutRecords,
  { stored, sweeps }: Erasures,
  memory: Held,
  reads: PlaceReads,
  { connections, outboxes, unconfirmed }: Pick<Peer, 'connections' | 'outboxes' | 'unconfirmed'>,
  { lookupTimeout }: Pick<Settings, 'lookupTimeout'>,
): PutRecords {
  /**
   * If Alice erases `days/1/2`, and `1/2` is one key of `days`, Bob's `map` on `days` hears only of an erasure at that
   * key. A soul is taken for such a key without asking, so that a pointer which `set` added can be erased offline.
   */
  async function withSlashedKeys(erasure: Field): Promise<Field[]> {
    const places = slashedPlacesAt(ownerOf(erasure.soul)!, erasedLocation(erasure));
    const isSoul = (key: string): boolean => key.startsWith('~') && ownerOf(key) !== undefined;
    const isPlain = memory.fieldAt(erasure.soul, erasure.key) !== undefined;
    const unknown = isPlain || places.some(({ key }) => isSoul(key)) ? [] : places;
    const loads = unknown.map(({ soul, key }) => reads.load(soul, key, 'all'));
    if (loads.length) await orTimeout(Promise.allSettled(loads), lookupTimeout);
    const used = places.filter(({ soul, key }) => isSoul(key) || memory.fieldAt(soul, key));
    const others = used.map((place) => ({ ...erasure, ...place }));
    return [erasure, ...others.filter((other) => !erasureOver(other, memory))];
  }

  return async (fields, author) => {
    if (!author.erases) return putRecords(fields, author);
    await stored.load(fields);
    const [erasure] = fields as [Field];
    const all = erasureOver(erasure, memory) ? fields : await withSlashedKeys(erasure);
    // A relay may have answered with an erasure.
    const known = erasureOver(erasure, memory);
    // A second erasure would only store a name again. A relay may have lost the first, though.
    const relays = known && !unconfirmed.holds(known) ? connections.trusted() : [];
    for (const relay of relays) outboxes.send([known!], relay);
    if (known) sweeps.add(known);
    const receipt = known ? { relayed: relays.length > 0 } : await putRecords(all, author);
    await sweeps.done;
    return receipt;
  };
}
