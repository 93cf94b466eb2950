/** Feeds' items beside Radisk's files on Node, one file for each list. */
import type { Signatures } from '../../crypto/signatures';
import { isInSpan, sortKeys } from '../../peer/feeds/keys';
import type { FeedStore, KeySpan } from '../../peer/feeds/types';
import { sleep } from '../../support/async';
import type { Files } from '../storage/file-shelf';

/** A file is written whole, so the changes of this long share a write, and those to a long list gather for longer. */
const GATHER = { ms: 20, msPerItem: 0.1 };
/** A list stays in memory for this long after it was last used. */
const IDLE_MS = 5000;

interface List {
  file: Promise<string>;
  texts: Promise<Map<string, string>>;
  idle: NodeJS.Timeout;
  writing: Promise<unknown>;
  nextWrite?: Promise<void>;
}

export class FileFeedStore implements FeedStore {
  readonly #lists = new Map<string, List>();

  constructor(
    private readonly files: Files,
    private readonly signatures: Signatures,
  ) {}

  async range(name: string, span: KeySpan, count: number): Promise<string[]> {
    const texts = await this.#open(name).texts;
    const keys = [...texts.keys()].filter((key) => isInSpan(key, span));
    return sortKeys(keys, span)
      .slice(0, count)
      .map((key) => texts.get(key)!);
  }

  async get(name: string, keys: string[]): Promise<(string | undefined)[]> {
    const texts = await this.#open(name).texts;
    return keys.map((key) => texts.get(key));
  }

  async put(name: string, entries: [string, string][]): Promise<void> {
    if (!entries.length) return;
    const list = this.#open(name);
    const texts = await list.texts;
    for (const [key, text] of entries) texts.set(key, text);
    await this.#write(list, texts);
  }

  async revise(
    name: string,
    keys: string[] | undefined,
    change: (text: string) => string | undefined,
  ): Promise<void> {
    const list = this.#open(name);
    const texts = await list.texts;
    let hasChanged = false;
    for (const key of keys ?? texts.keys()) {
      const old = texts.get(key);
      const text = old && change(old);
      hasChanged ||= text !== old;
      if (text === undefined) texts.delete(key);
      else texts.set(key, text);
    }
    if (hasChanged) await this.#write(list, texts);
  }

  async #write(list: List, texts: Map<string, string>): Promise<void> {
    list.nextWrite ??= Promise.all([list.writing, sleep(GATHER.ms + GATHER.msPerItem * texts.size)]).then(
      async () => {
        list.nextWrite = undefined;
        await this.files.put(await list.file, JSON.stringify([...texts]));
      },
    );
    list.writing = list.nextWrite.catch(() => undefined);
    await list.nextWrite;
  }

  #open(name: string): List {
    const known = this.#lists.get(name);
    known?.idle.refresh();
    if (known) return known;
    // Radisk encodes `#` in its own files' names.
    const file = this.signatures.hash(name).then((hash) => `#feed-${hash}`);
    const texts = file
      .then((path) => this.files.get(path))
      .then((text) => new Map(JSON.parse(text ?? '[]') as [string, string][]))
      .catch(() => new Map<string, string>());
    const close = (): unknown => (list.nextWrite ? list.idle.refresh() : this.#lists.delete(name));
    const list: List = { file, texts, idle: setTimeout(close, IDLE_MS).unref(), writing: Promise.resolve() };
    this.#lists.set(name, list);
    return list;
  }
}
