/** A running relay's part in purges: it takes the command's orders, and its memory follows the store. */
import type { Log } from '../log';
import type { RecordCache } from '../server/record-cache';
import type { OnProgress } from '../stores/scan';
import type { Store } from '../stores/store';
import { STAMP_NOTE, type Purges } from './purges';
import { carryOut, type Order, type Removed } from './removal';
import { takeOrders } from './requests';

const POLL_MS = 500;

/** Resolves with the function that stops it. */
export async function followPurges(
  store: Store,
  purges: Purges,
  cache: RecordCache,
  data: string | undefined,
  log: Log,
): Promise<() => void> {
  await purges.load(store);
  let followed = purges.stamp;
  const follow = async (): Promise<void> => {
    const stamp = await store.note(STAMP_NOTE);
    if (stamp === followed) return;
    await purges.load(store);
    await cache.readAgain((field) => purges.covers(field));
    followed = stamp;
  };
  const work = async (order: Order, onProgress: OnProgress): Promise<Removed> => {
    const removed = await carryOut(store, order, onProgress);
    await follow();
    log.note(order.action === 'lift' ? 'purge-lifted' : 'purged', { ...order.target, ...removed });
    return removed;
  };

  let isBusy = false;
  const poll = setInterval(() => {
    if (isBusy) return;
    isBusy = true;
    // The store tells of its own failures, and the next poll tries again.
    void (data === undefined ? follow() : takeOrders(data, work))
      .catch(() => undefined)
      .then(() => (isBusy = false));
  }, POLL_MS).unref();
  return () => clearInterval(poll);
}
