/** Where a field came from, and what follows from that for its verdict. */
import type { Claim } from './envelope';
import type { LegacyScope } from './legacy';

/** Where a field came from: this process, its storage, a trusted peer, or any other peer. */
export type Source = 'local' | 'storage' | 'trusted' | 'peer';

/** What brought it: a put, the answer to a read, or the answer to this peer's own lookup of records. */
export type Carrier = 'put' | 'answer' | 'lookup';

/** A field that has its envelope. */
export interface Arrival {
  source: Source;
  carrier: Carrier;
}

/** A write that has not been signed yet, so there is no envelope to open. */
export interface Draft {
  source: 'draft';
  claim: Claim;
}

export type Origin = Arrival | Draft;

/** What a peer has chosen to believe of old data. */
export interface HistorySettings {
  /** Every peer's data is history. */
  anyHistory?: boolean;
  /** Trusted peers may send old signatures that do not name their field. */
  legacy?: boolean;
}

/** History is judged at its signed date alone. All else is live, and is judged at this peer's clock as well. */
export function isHistory({ source }: Origin, { anyHistory }: HistorySettings): boolean {
  return source === 'storage' || source === 'trusted' || (source === 'peer' && anyHistory === true);
}

export function legacyScopeOf({ source }: Arrival, { legacy }: HistorySettings): LegacyScope {
  if (source === 'trusted') return legacy ? 'anywhere' : 'account';
  return source === 'storage' ? 'anywhere' : 'nowhere';
}

/** Records are judged by the records at hand, or loading them could wait on itself. */
export function waitsForRecords(origin: Origin): boolean {
  return origin.source === 'draft' || origin.carrier !== 'lookup';
}
