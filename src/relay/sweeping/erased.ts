/**
 * Deletes what erasures close. The store's list of changed records is the list of work, so an erasure's own commit adds
 * to it. A note says how far all is done, and any relay on the store can go on from there.
 */
import { isErasure } from '../../pipeline/envelope';
import { isErasedBy } from '../../pipeline/erasing/erasures';
import { subjectOf } from '../erasures';
import type { Store, StoredEntry } from '../stores/store';
import { regionsOf } from './regions';
import { removeInSteps, rest, STEP } from './removal';

const SWEPT_UP_TO = 'erasures swept';
/** Erasures that take turns, so that a small one need not wait for a large one. */
const MAX_UNDER_WAY = 64;

/** A database that has been put back to an earlier state may have given the record's number to another change. */
async function noteSwept(store: Store, record: StoredEntry): Promise<void> {
  await store.update({
    addresses: [record],
    decide: ([present]) => ({
      entries: [],
      notes: present?.sequence === record.sequence ? { [SWEPT_UP_TO]: String(record.sequence) } : undefined,
    }),
  });
}

/** Yields after each step, and ends when no erasure is left to sweep. */
export async function* sweepErased(store: Store): AsyncGenerator<unknown, void> {
  const underWay = new Set<AsyncGenerator<unknown, void>>();
  let after = Number((await store.note(SWEPT_UP_TO)) ?? 0);
  for (let last: StoredEntry | undefined; ;) {
    const room = { ...STEP, count: MAX_UNDER_WAY - underWay.size };
    const records = room.count > 0 ? await store.changes(after, room, 'records') : [];
    if (!records.length && !underWay.size) return;
    last = records.at(-1) ?? last;
    after = last!.sequence;
    for (const erasure of records.filter(isErasure)) {
      const isClosed = (entry: StoredEntry): boolean => isErasedBy(subjectOf(entry), erasure);
      underWay.add(removeInSteps(store, regionsOf(store, erasure), isClosed));
    }
    // Other records are cheaper to read again than to note, unless there are many.
    const isWorthNoting = underWay.size > 0 || records.length >= MAX_UNDER_WAY;
    for (const steps of underWay) {
      const { done, value } = await steps.next();
      if (done) underWay.delete(steps);
      yield value;
      await rest();
    }
    if (isWorthNoting && !underWay.size) await noteSwept(store, last!);
    await rest();
  }
}
