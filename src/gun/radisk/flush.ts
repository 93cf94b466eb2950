/**
 * Decides when each file is written: one flush of it at a time, whatever happens to the other files. Radisk's own
 * flushes overlap, and under load or in a crash they lose writes that were acknowledged, which may be revocations.
 */
import { report } from '../../support/errors';
import { Batch } from './batch';
import type { FileIndex } from './file-index';
import { INDEX_FILE, type Disk, type Done } from './internals';
import { PageWriter } from './page-writer';

/** After this many writes, a short lull ends the wait for more: there are enough to share the cost of a flush. */
const BURST = 256;
const LULL_MS = 5;

interface Flush {
  batch: Batch;
  /** Its file, and those that split off it. Their pages stay in memory until it ends. */
  files: string[];
  /** Set once it is under way: what waits for its end. */
  waiting?: (() => void)[];
}

export class Flusher {
  readonly #flushes = new Map<string, Flush>();
  readonly #writer: PageWriter;
  /** The writes since the last lull that was used, and the timer that waits for the next. */
  #burst = 0;
  #lull?: NodeJS.Timeout;

  constructor(
    private readonly disk: Disk,
    private readonly index: FileIndex,
  ) {
    this.#writer = new PageWriter(disk, index);
    // Radisk still flushes the index when it finds a file missing, and writes that it took before the plugin came.
    disk.radisk.write.jsonify = ({ file }, page, done) => {
      const answer = (error: unknown): void => done(error, error ? undefined : 1);
      if (file === INDEX_FILE) {
        // An index that is being rebuilt from the store's listing has not been searched yet.
        disk.radisk.list ??= page;
        return void index.store().then(answer);
      }
      disk.radisk.disk[file] = page;
      const flushPage = (): void => {
        if (this.postpone(file, flushPage)) return;
        disk.radisk.disk[file] ??= page;
        void this.#run(file, this.#flushes.get(file) ?? this.#open(file)).then(answer);
      };
      flushPage();
    };
  }

  /** A page does not change while it is being stored. Returns whether `resume` has to wait for that. */
  postpone(file: string, resume: () => void): boolean {
    return Boolean(this.#flushes.get(file)?.waiting?.push(resume));
  }

  /** Adds a write to a page that is in memory. The first one starts the page's timer. */
  add(file: string, name: string, entry: unknown, done: Done): void {
    const pending = this.#flushes.get(file);
    const flush = pending ?? this.#open(file);
    if (!pending) setTimeout(() => flush.waiting ?? void this.#run(file, flush), Number(this.disk.opt.until));
    flush.batch.add(file, name, entry, done);
    if (++this.#burst >= BURST) this.#lull ??= this.#awaitLull();
  }

  #awaitLull(): NodeJS.Timeout {
    const burst = this.#burst;
    return setTimeout(() => {
      this.#lull = this.#burst > burst ? this.#awaitLull() : undefined;
      if (this.#lull) return;
      this.#burst = 0;
      for (const [file, flush] of [...this.#flushes]) if (!flush.waiting) void this.#run(file, flush);
    }, LULL_MS);
  }

  #open(file: string): Flush {
    const claim = (claimed: string): void => {
      flush.files.push(claimed);
      this.#flushes.set(claimed, flush);
    };
    const flush: Flush = { batch: new Batch(this.disk, this.index, this.#writer, claim), files: [] };
    claim(file);
    return flush;
  }

  async #run(file: string, flush: Flush): Promise<unknown> {
    const pages = this.disk.radisk.disk;
    const waiting: (() => void)[] = (flush.waiting = []);
    const error = await flush.batch.store(file);
    for (const each of flush.files) this.#flushes.delete(each);
    flush.batch.answer();
    for (const resume of waiting) {
      try {
        resume();
      } catch (thrown) {
        report(thrown);
      }
    }
    for (const each of flush.files) if (!this.#flushes.has(each) && !pages[each]?.Q) delete pages[each];
    return error;
  }
}
