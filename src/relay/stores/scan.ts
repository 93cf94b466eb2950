/** Reads through a whole store a page at a time, and holds nothing open in between. */
import { MIB } from '../../support/limits';
import type { PageSize, Store, StoredEntry } from './store';

/** How far a long job has come. `total` is 0 for a step that cannot tell. */
export interface Progress {
  step: string;
  done: number;
  total: number;
}

export type OnProgress = (progress: Progress) => void;

/** Small enough for a relay to serve its clients in between. */
const PAGE: PageSize = { count: 500, bytes: 2 * MIB };

/** The entries in the order of their changes, after a sequence number. One that changes meanwhile comes again. */
export async function* pagesOf(
  store: Store,
  onProgress: OnProgress,
  after = 0,
): AsyncGenerator<StoredEntry[]> {
  const { fields: total } = await store.stats();
  for (let done = 0, page; (page = await store.changes(after, PAGE)).length;) {
    after = page.at(-1)!.sequence;
    yield page;
    onProgress({ step: 'Reading', done: (done += page.length), total });
    await new Promise(setImmediate);
  }
}
