/** A shelf in numbered files, for a store that can only get and put whole ones. An emptied file is used again. */
import type { Shelf } from '../../peer/host';
import { sleep } from '../../support/async';

export interface Files {
  get(name: string): Promise<string | undefined>;
  put(name: string, text: string): Promise<void>;
}

const HEADER = 'gun-certify journal 1';
const PAGE_LENGTH = 128 * 1024;
/** The changes of this long share a write. */
const GATHER_MS = 10;

interface Page {
  records: Map<string, string>;
  length: number;
  isChanged: boolean;
}

/** Radisk encodes `#` in its own files' names. */
const fileOf = (number: number): string => `#journal-${number}`;

export class FileShelf implements Shelf {
  readonly exists = true;
  readonly #pages: Page[] = [];
  readonly #pageOf = new Map<string, Page>();
  #loading?: Promise<void>;
  #writing: Promise<unknown> = Promise.resolve();
  #next?: Promise<void>;

  constructor(private readonly files: Files) {}

  async read(): Promise<Map<string, string>> {
    await this.#loaded();
    return new Map(this.#pages.flatMap(({ records }) => [...records]));
  }

  async write(name: string, text: string): Promise<void> {
    await this.#loaded();
    const page = this.#pageOf.get(name) ?? this.#pages.find(({ length }) => length < PAGE_LENGTH);
    this.#set(page ?? this.#addPage(), name, text).isChanged = true;
    await this.#flushSoon();
  }

  remove(name: string): void {
    const removal = this.#loaded().then(() => {
      const page = this.#pageOf.get(name);
      if (!page) return undefined;
      this.#set(page, name, undefined).isChanged = true;
      return this.#flushSoon();
    });
    // The page stays marked, and goes with the next write.
    removal.catch(() => {});
  }

  #set(page: Page, name: string, text: string | undefined): Page {
    page.length += (text?.length ?? 0) - (page.records.get(name)?.length ?? 0);
    if (text === undefined) {
      page.records.delete(name);
      this.#pageOf.delete(name);
    } else {
      page.records.set(name, text);
      this.#pageOf.set(name, page);
    }
    return page;
  }

  #addPage(): Page {
    const page = { records: new Map<string, string>(), length: 0, isChanged: false };
    this.#pages.push(page);
    return page;
  }

  #loaded(): Promise<void> {
    return (this.#loading ??= this.#load().catch((thrown: unknown) => {
      this.#loading = undefined;
      throw thrown;
    }));
  }

  async #load(): Promise<void> {
    for (let text; (text = await this.files.get(fileOf(this.#pages.length)));) {
      const page = this.#addPage();
      for (const line of text.split('\n').slice(1)) {
        const gap = line.indexOf(' ');
        this.#set(page, line.slice(0, gap), line.slice(gap + 1));
      }
    }
  }

  #flushSoon(): Promise<void> {
    if (this.#next) return this.#next;
    const flush = (this.#next = Promise.all([this.#writing, sleep(GATHER_MS)]).then(() => this.#flush()));
    this.#writing = flush.catch(() => {});
    return flush;
  }

  /** Loading stops at the first file that is missing, so no write counts until every changed page is stored. */
  async #flush(): Promise<void> {
    this.#next = undefined;
    const writes = this.#pages.map(async (page, number) => {
      if (!page.isChanged) return;
      page.isChanged = false;
      let text = HEADER;
      for (const [name, record] of page.records) text += `\n${name} ${record}`;
      await this.files.put(fileOf(number), text).catch((thrown: unknown) => {
        page.isChanged = true;
        throw thrown;
      });
    });
    // A failure must not let the next flush overtake a write that is still under way.
    await Promise.allSettled(writes);
    await Promise.all(writes);
  }
}
