/** The writes that one flush stores. If the store refuses them, it finds those at fault and stores the others. */
import type { FileIndex } from './file-index';
import type { Disk, Done, Page } from './internals';
import type { OnPart, PageWriter } from './page-writer';
import { entriesOf, exactly, nodeFor, prune, treeOf } from './tree';

/** Bounds the search in a store that has room for nothing more. */
const MAX_REFUSED_IN_A_ROW = 32;

interface Write {
  name: string;
  entry: unknown;
  done: Done;
  /** Its place in the order of arrival. */
  order: number;
}

function lengthOf({ name, entry }: Write): number {
  try {
    return name.length + JSON.stringify(entry).length;
  } catch {
    return Number.MAX_SAFE_INTEGER;
  }
}

export class Batch {
  readonly #writes: Write[] = [];
  /** By name: what the store has, and the write of this batch that put it there. A refusal goes back to this. */
  readonly #stored = new Map<string, { entry: unknown; order: number }>();
  readonly #errors = new Map<Write, unknown>();
  #refusedInARow = 0;

  constructor(
    private readonly disk: Disk,
    private readonly index: FileIndex,
    private readonly writer: PageWriter,
    private readonly onPart: OnPart,
  ) {}

  /** Puts a write in its page, where reads see it at once. */
  add(file: string, name: string, given: unknown, done: Done): void {
    const { compare } = this.disk.opt;
    const tree = (this.#page(file).$ ??= {});
    const node = nodeFor(tree, name);
    const entry = compare ? compare(node[''], given, name, file) : given;
    if (entry === undefined) {
      // The name may be one that was erased.
      prune(tree, exactly(name), () => false);
      return done(undefined, -1);
    }
    if (!this.#stored.has(name)) this.#stored.set(name, { entry: node[''], order: -1 });
    node[''] = entry;
    this.#writes.push({ name, entry, done, order: this.#writes.length });
  }

  /** Resolves with the error for the page as a whole, if the store takes it in no form. */
  async store(file: string): Promise<unknown> {
    const { refused, error } = await this.#try(file, this.#writes);
    if (refused.length < 2) return error;
    const hopeless = await this.#write(file);
    if (hopeless) return hopeless;
    // Smallest first, so that those too large end up together, and last.
    const lengths = new Map(refused.map((write) => [write, lengthOf(write)]));
    await this.#halve(refused.sort((one, other) => lengths.get(one)! - lengths.get(other)!));
    return undefined;
  }

  answer(): void {
    for (const write of this.#writes) {
      const error = this.#errors.get(write);
      // One callback that throws must not cost the others their answer.
      queueMicrotask(() => write.done(error, error ? undefined : 1));
    }
  }

  #page(file: string): Page {
    return this.disk.radisk.disk[file]!;
  }

  #write(file: string): Promise<unknown> {
    return this.writer.write(file, this.#page(file), this.onPart).catch(() => 'Cannot radisk!');
  }

  /** Stores a page that holds these writes, and takes the refused ones out of it again. */
  async #try(file: string, writes: Write[]): Promise<{ refused: Write[]; error: unknown }> {
    const error = await this.#write(file);
    const refused: Write[] = [];
    for (const write of writes) {
      if (error && this.index.fileOf(write.name) === file) {
        refused.push(write);
        this.#errors.set(write, error);
      } else {
        this.#stored.set(write.name, write);
        this.#errors.delete(write);
      }
    }
    if (refused.length) {
      // Rebuilt, because even the name of a refused write may be what the store objects to.
      const page = this.#page(file);
      const entries = new Map(entriesOf(page.$ ?? {}));
      for (const { name } of refused) entries.set(name, this.#stored.get(name)?.entry);
      page.$ = treeOf(entries);
    }
    return { refused, error };
  }

  async #halve(writes: Write[]): Promise<void> {
    const middle = Math.ceil(writes.length / 2);
    await this.#retry(writes.slice(0, middle));
    await this.#retry(writes.slice(middle));
  }

  /** The page may have split since the first try, and a later write to the same name may be stored by now. */
  async #retry(writes: Write[]): Promise<void> {
    const byFile = new Map<string, Write[]>();
    for (const write of writes) {
      const file = this.index.fileOf(write.name);
      if (write.order < this.#stored.get(write.name)!.order) this.#errors.delete(write);
      else if (!byFile.get(file)?.push(write)) byFile.set(file, [write]);
    }
    for (const [file, group] of byFile) {
      if (this.#refusedInARow >= MAX_REFUSED_IN_A_ROW) return;
      const inOrder = [...group].sort((one, other) => one.order - other.order);
      for (const { name, entry } of inOrder) nodeFor((this.#page(file).$ ??= {}), name)[''] = entry;
      const refused = new Set((await this.#try(file, inOrder)).refused);
      if (refused.size < group.length) this.#refusedInARow = 0;
      if (refused.size > 1) await this.#halve(group.filter((write) => refused.has(write)));
      else this.#refusedInARow += refused.size;
    }
  }
}
