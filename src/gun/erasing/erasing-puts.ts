/** What `erase` does beyond putting its field. */
import type { PutRecords } from '../../peer/handle';
import type { Held } from '../../peer/host';
import type { Peer } from '../../peer/peer';
import { erasureOver } from '../../pipeline/erasing/erasures';
import type { Erasures } from './erasures';

export function erasingPuts(
  putRecords: PutRecords,
  { stored, sweeps }: Erasures,
  memory: Held,
  { connections, outboxes, unconfirmed }: Pick<Peer, 'connections' | 'outboxes' | 'unconfirmed'>,
): PutRecords {
  return async (fields, author) => {
    if (!author.erases) return putRecords(fields, author);
    await stored.load(fields);
    const known = erasureOver(fields[0]!, memory);
    // A second erasure would only store a name again. A relay may have lost the first, though.
    const relays = known && !unconfirmed.holds(known) ? connections.trusted() : [];
    for (const relay of relays) outboxes.send([known!], relay);
    if (known) sweeps.add(known);
    const receipt = known ? { relayed: relays.length > 0 } : await putRecords(fields, author);
    await sweeps.done;
    return receipt;
  };
}
