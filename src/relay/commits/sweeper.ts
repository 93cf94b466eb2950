/** Deletes kept values once their time is up. */
import { KEPT_PREFIX } from '../../peer/wire/graph';
import { hasExpired } from '../../peer/writes/kept';
import type { Field } from '../../pipeline/field';
import { allFields } from '../stores/paging';
import type { Store } from '../stores/store';

const SOULS_PER_STEP = 200;
const PERIOD_MS = { least: 1000, most: 3_600_000 };

async function sweep(store: Store, keepReplaced: number): Promise<void> {
  const isExpired = (field: Field | undefined): boolean =>
    field !== undefined && hasExpired(field, Date.now(), keepReplaced);
  for (
    let souls: string[] = [];
    (souls = await store.souls({ prefix: KEPT_PREFIX, after: souls.at(-1) }, SOULS_PER_STEP)).length;
  ) {
    const addresses: Field[] = [];
    for (const soul of souls) addresses.push(...(await allFields(store, soul)).filter(isExpired));
    // One of them may have been kept anew since.
    await store.update({
      addresses,
      decide: (present) => ({ entries: [], removed: addresses.filter((_, at) => isExpired(present[at])) }),
    });
    await new Promise(setImmediate);
  }
}

/** Returns the function that stops it. */
export function startSweeping(store: Store, keepReplaced: number): () => void {
  const period = Math.min(Math.max(keepReplaced, PERIOD_MS.least), PERIOD_MS.most);
  let isStopped = false;
  let timer: NodeJS.Timeout;
  const later = (ms: number): void => {
    // A store that cannot be changed now is swept the next time.
    const run = (): void =>
      void sweep(store, keepReplaced)
        .catch(() => undefined)
        .then(() => later(period));
    if (!isStopped) timer = setTimeout(run, ms).unref();
  };
  later(Math.min(period, 60_000));
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
