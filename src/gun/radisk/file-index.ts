/** The list of files. A new file counts only once the stored list has it, so that memory never runs ahead of a crash. */
import { encodedName, hashedName } from './file-names';
import { FIRST_FILE, getFile, INDEX_FILE, putFile, type Disk } from './internals';
import { entriesOf, nodeFor, treeOf, type Tree } from './tree';

/** How the stored list marks a file that has a hashed name. Stock Radisk keeps the mark and passes over the file. */
const HASHED = false;

export interface Listing {
  file: string;
  isHashed: boolean;
}

export class FileIndex {
  readonly #hashed = new Set<string>();
  #turn: Promise<unknown> = Promise.resolve();
  #isStored = false;
  #underWay = 0;

  constructor(private readonly disk: Disk) {
    const { radisk } = disk;
    const { find } = radisk;
    // The first search is Radisk's own, for files to rename, and must not see the hashed ones.
    find(FIRST_FILE, () => undefined);
    const findAll: typeof find = (name, found) => {
      if (radisk.list) {
        this.#revealHashed();
        radisk.find = find;
      }
      find(name, found);
    };
    // Radisk keeps the functions that change the list on this one.
    radisk.find = Object.assign(findAll, find);
  }

  isHashed(file: string): boolean {
    return this.#hashed.has(file);
  }

  storedName(file: string, isHashed = this.isHashed(file)): string {
    return isHashed ? hashedName(file) : encodedName(file);
  }

  /** The file that a name belongs in. For use once the list is loaded. */
  fileOf(name: string): string {
    let file = FIRST_FILE;
    this.disk.radisk.find(name, (found) => (file = found));
    return file;
  }

  /** Stores the list, unless the store is known to have it. Resolves with the store's error. */
  async ensureStored(): Promise<unknown> {
    if (this.#isStored) return undefined;
    return this.#underWay ? this.#turn : this.store();
  }

  /** Stores the list with more files. `onListed` runs at the moment that searches start to find them. */
  store(added: Listing[] = [], onListed?: () => void): Promise<unknown> {
    this.#underWay++;
    return (this.#turn = this.#turn.then(async () => {
      const listings = [{ file: FIRST_FILE, isHashed: false }, ...added];
      const marks = new Map(entriesOf(this.#tree));
      for (const file of this.#hashed) if (marks.get(file)) marks.set(file, HASHED);
      for (const { file, isHashed } of listings) marks.set(file, isHashed ? HASHED : 1);
      const error = await this.#put(JSON.stringify(treeOf(marks)));
      this.#underWay--;
      this.#isStored = !error;
      if (error) return error;
      for (const listing of listings) this.#list(listing);
      onListed?.();
      return undefined;
    }));
  }

  get #tree(): Tree {
    const { list } = this.disk.radisk;
    return list ? (list.$ ??= {}) : {};
  }

  #list({ file, isHashed }: Listing): void {
    nodeFor(this.#tree, file)[''] = 1;
    if (isHashed) this.#hashed.add(file);
    else this.#hashed.delete(file);
  }

  #revealHashed(): void {
    for (const [file, mark] of entriesOf(this.#tree))
      if (mark === HASHED) this.#list({ file, isHashed: true });
  }

  /** A store may report an error, such as a timeout, for a list that it did take. That list is the one in force. */
  async #put(text: string): Promise<unknown> {
    const name = encodedName(INDEX_FILE);
    const error = await putFile(this.disk, name, text);
    if (!error) return undefined;
    const stored = await new Promise((done) => getFile(this.disk, name, (_, found) => done(found)));
    return stored === text ? undefined : error;
  }
}
