/** Takes another relay's commits into this one's records, as its own commits are, but with no `accept` event. */
import { isPublicKey } from '../../crypto/signatures';
import type { Peer } from '../../peer/peer';
import type { Withdrawals } from '../../peer/writes/withdrawals';
import { isErasure, plainValue } from '../../pipeline/envelope';
import type { RecordCache } from '../server/record-cache';
import type { View } from '../server/view';
import type { StoredEntry } from '../stores/store';
import type { Memory } from './follower';

export class RecordMemory implements Memory {
  constructor(
    private readonly cache: RecordCache,
    private readonly view: View,
    private readonly withdrawals: Withdrawals,
    private readonly merged: Peer['merged'],
  ) {}

  /** A list that is no longer watched can still bring back what it hid. */
  concerns(entry: StoredEntry): boolean {
    return entry.isRecord || this.cache.isWatched(entry) || isPublicKey(entry.key);
  }

  /** The grants come first, because nobody may read a certified record before its author's standing is under review. */
  async take(entries: StoredEntry[]): Promise<void> {
    // Nothing withdraws an erasure.
    const grants = await Promise.all(
      entries.map(async (entry) => (isErasure(entry) ? undefined : this.view.grantOf(entry))),
    );
    for (const entry of entries) this.cache.take(entry);
    entries.forEach((entry, at) => {
      const grant = grants[at];
      if (grant) this.withdrawals.track(entry, grant, entry.writer!, plainValue(entry.value));
    });
    for (const entry of entries) this.merged.call(entry);
  }
}
