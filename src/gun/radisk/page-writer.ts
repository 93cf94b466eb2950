/** Gets one page into the store: whole if it fits, and otherwise in parts, under names that the store takes. */
import type { FileIndex } from './file-index';
import { putFile, type Disk, type Page } from './internals';
import { split, type Naming, type Part, type Plan } from './split';

/** Stock Radisk cannot read a file with a hashed name, which is too high a price for keeping to a tiny `chunk`. */
const MIN_TOLERANCE = 64 * 1024;

/** Hears of each new file at the moment that it comes into use. */
export type OnPart = (file: string) => void;

export class PageWriter {
  /** The longest text that the store has taken. It refuses no shorter one for its size. */
  #longest = 0;

  constructor(
    private readonly disk: Disk,
    private readonly index: FileIndex,
  ) {}

  /** Resolves with the store's error for what is left in the page. What has moved to a new file is stored. */
  async write(file: string, page: Page, onPart: OnPart): Promise<unknown> {
    const chunk = Number(this.disk.opt.chunk);
    const tolerance = Math.max(chunk, MIN_TOLERANCE);
    const shed = (namings: Naming[], sizes: Pick<Plan, 'limit' | 'tolerance'>): Promise<boolean> =>
      this.#shed(file, page, namings, sizes, onPart);
    const textOf = (): string => JSON.stringify(page.$ ?? {});

    let text = textOf();
    if (text.length > chunk) {
      const namings: Naming[] = text.length > 2 * tolerance ? ['long', 'short', 'hashed'] : ['long', 'short'];
      if (await shed(namings, { limit: chunk, tolerance })) text = textOf();
    }
    const error = await this.#put(this.index.storedName(file), text);
    if (!error) await this.index.ensureStored();
    if (!error || text.length <= this.#longest) return error;

    // The store's own limit may lie below `chunk`.
    const sizes = {
      limit: Math.min(chunk, text.length / 2),
      tolerance: Math.min(tolerance, 0.75 * text.length),
    };
    if (!(await shed(['long', 'short', 'hashed'], sizes))) return error;
    return this.#put(this.index.storedName(file), textOf());
  }

  /** New files, then the index: a page is shortened only once what left it can be found elsewhere. */
  async #shed(
    file: string,
    page: Page,
    namings: Naming[],
    sizes: Pick<Plan, 'limit' | 'tolerance'>,
    onPart: OnPart,
  ): Promise<boolean> {
    const { disk, index } = this;
    // Radisk takes every file for listed if there is no index, even the parts of a split that did not finish.
    if (await index.ensureStored()) return false;
    const isOwn = (name: string): boolean => index.fileOf(name) === file;
    for (const naming of namings) {
      const listing = { file, isHashed: index.isHashed(file) };
      const [home, ...parts] = split(listing, page.$ ?? {}, { ...sizes, naming, isOwn });
      if (!home || !parts.length) return false;
      if (!(await this.#putParts(parts))) continue;
      const error = await index.store(parts, () => {
        page.$ = home.tree;
        for (const part of parts) {
          disk.radisk.disk[part.file] = disk.newPage(part.file, part.tree);
          onPart(part.file);
        }
      });
      return !error;
    }
    return false;
  }

  /** All or none. The longest goes first, as the likeliest to be refused. */
  async #putParts(parts: Part[]): Promise<boolean> {
    const files = parts
      .map(({ file, isHashed, tree }) => ({
        name: this.index.storedName(file, isHashed),
        text: JSON.stringify(tree),
      }))
      .sort((one, other) => other.text.length - one.text.length);
    for (const [at, { name, text }] of files.entries()) {
      if (!(await this.#put(name, text))) continue;
      // A store has no way to delete, but this gives the room back.
      await Promise.all(files.slice(0, at).map((written) => this.#put(written.name, '{}')));
      return false;
    }
    return true;
  }

  async #put(name: string, text: string): Promise<unknown> {
    const error = await putFile(this.disk, name, text);
    if (!error) this.#longest = Math.max(this.#longest, text.length);
    return error;
  }
}
