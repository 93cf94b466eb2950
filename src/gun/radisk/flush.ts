/**
 * Writes pages to the store, one round at a time. Radisk's own flushes overlap, and under load or in a crash they
 * lose writes that were acknowledged, which may be revocations.
 */
import { INDEX_FILE, storedName, type Disk, type Done, type Page } from './internals';
import { split } from './split';

export class Flusher {
  /** The text of each file that the store does not have yet. Its page stays in memory until it does. */
  #dirty = new Map<string, string>();
  /** Those of them that the stored index does not list. */
  readonly #unlisted = new Set<string>();
  #indexChanged = false;
  #waiting: Done[] = [];
  #running = false;

  constructor(private readonly disk: Disk) {
    disk.radisk.write.jsonify = ({ file }, page, done) => {
      try {
        if (file === INDEX_FILE) this.#indexChanged = true;
        else this.#stage(file, page);
      } catch {
        return done('Cannot radisk!');
      }
      this.#waiting.push(done);
      if (!this.#running) void this.#run();
    };
  }

  /** Whether every write so far is in the store. */
  get idle(): boolean {
    return !this.#running && !Object.values(this.disk.radisk.disk).some((page) => page?.Q);
  }

  #stage(file: string, page: Page): void {
    const { radisk, opt } = this.disk;
    const text = JSON.stringify(page.$);
    for (const part of text.length > Number(opt.chunk) ? split(this.disk, file, page) : [page]) {
      const name = part.file ?? file;
      radisk.disk[name] = part;
      this.#dirty.set(name, part === page ? text : JSON.stringify(part.$));
      if (radisk.list(name) === 1) continue;
      radisk.list(name, 1);
      this.#unlisted.add(name);
      this.#indexChanged = true;
    }
  }

  async #run(): Promise<void> {
    this.#running = true;
    // Flushes that fall due together share a round.
    await Promise.resolve();
    while (this.#waiting.length) {
      const waiting = this.#waiting.splice(0);
      const error = await this.#round();
      for (const done of waiting) queueMicrotask(() => done(error, error ? undefined : 1));
    }
    this.#running = false;
  }

  /** New files, then the index, then the rest: a file is shortened only once what left it can be found elsewhere. */
  async #round(): Promise<unknown> {
    const { radisk } = this.disk;
    const texts = this.#dirty;
    const added = new Set(this.#unlisted);
    const index: [string, string][] = this.#indexChanged
      ? [[INDEX_FILE, JSON.stringify(radisk.list?.$ ?? {})]]
      : [];
    this.#dirty = new Map();
    this.#indexChanged = false;

    const files = (areNew: boolean): [string, string][] =>
      [...texts].filter(([file]) => added.has(file) === areNew);
    for (const step of [files(true), index, files(false)]) {
      const error = (await Promise.all(step.map(([file, text]) => this.#put(file, text)))).find(Boolean);
      if (!error && step === index) for (const file of added) this.#unlisted.delete(file);
      if (!error) continue;
      // The next round tries again.
      this.#dirty = new Map([...texts, ...this.#dirty]);
      this.#indexChanged ||= index.length > 0;
      return error;
    }
    for (const file of texts.keys())
      if (!this.#dirty.has(file) && !radisk.disk[file]?.Q) delete radisk.disk[file];
    return undefined;
  }

  #put(file: string, text: string): Promise<unknown> {
    return new Promise((done) => this.disk.opt.store!.put(storedName(file), text, done)).catch(
      (thrown: unknown) => thrown,
    );
  }
}
