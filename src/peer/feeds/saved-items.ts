/** The items that this device has verified before. They need no signature check again, but the records still apply. */
import type { Certificates } from '../../certificate/verify';
import { paste } from '../../support/cut';
import { textOf } from '../../support/json';
import type { Watches } from '../records/watches';
import { guardianOf } from '../wire/graph';
import { shortNameOf, type Authors } from './authors';
import { isSelfContained } from './erasing/closed';
import { certificatesOf, LINKING_LISTS, LISTS } from './erasing/saved-lists';
import { isInSpan } from './keys';
import { certificatesIn, packItem, PAGE_ITEMS, unpackItem, type PackedItem, type SlimField } from './packing';
import { Reader } from './reader';
import type { FeedHost, FeedStore } from './types';
import { versionOf, type Version } from './versions';
import { fieldsIn, type FetchedItem, type Window } from './window';

export class SavedItems extends Reader {
  /** The certificates that are in the store, by name. */
  readonly #texts = new Map<string, string>();
  /** The lists of lists that have this one. */
  readonly #listedIn = new Set<string>();

  constructor(
    window: Window,
    private readonly store: FeedStore | undefined,
    private readonly authors: Authors,
    private readonly certificates: Certificates,
    private readonly watches: Watches,
    private readonly host: Pick<FeedHost, 'look'>,
  ) {
    super(window);
  }

  /** A store that is full or missing costs only speed. */
  save(items: readonly FetchedItem[]): void {
    const { store, window } = this;
    if (!store || !items.length) return;
    const isLinking = items.some((item) => !isSelfContained(fieldsIn(item)));
    // A sweep finds only the lists that are named, so the name is stored first. An erasure may come meanwhile.
    Promise.all((isLinking ? [LISTS, LINKING_LISTS] : [LISTS]).map((index) => this.#enlist(store, index)))
      .then(() =>
        this.#write(
          store,
          items.flatMap((item) => window.withoutErased(item) ?? []),
        ),
      )
      .catch(() => undefined);
  }

  protected async pass(): Promise<void> {
    const { store, window } = this;
    for (let lacking; store && (lacking = this.lacking) > 0;) {
      const count = Math.min(lacking, PAGE_ITEMS);
      const texts = await store.range(window.soul, { ...window.span, after: this.reached }, count);
      const page = texts.map((text) => JSON.parse(text) as PackedItem);
      const names = [...new Set(page.flatMap(certificatesIn))].filter((name) => !this.#texts.has(name));
      const found = names.length ? await store.get(certificatesOf(window.soul), names) : [];
      found.forEach((text, at) => text === undefined || this.#texts.set(names[at]!, text));
      const items = await Promise.all(page.map((packed) => this.#open(packed).catch(() => undefined)));
      const opened = items.filter((item) => item !== undefined);
      // An erasure that only the host's storage has comes to hand, and then the window leaves out what it closes.
      await this.host.look(
        opened.flatMap(({ entry, fields }) => [entry, ...fields].map(({ field }) => field)),
      );
      for (const item of opened) window.take(item);
      // A damaged record may name no key to go on from, and the same page would be read for ever.
      const last = textOf(page.at(-1)?.[0][0]);
      const hasAdvanced = last !== undefined && isInSpan(last, { ...window.span, after: this.reached });
      [this.reached, this.isAtEnd] = [last, page.length < count || !hasAdvanced];
    }
  }

  async #enlist(store: FeedStore, index: string): Promise<void> {
    const { soul } = this.window;
    if (!this.#listedIn.has(index)) await store.put(index, [[soul, soul]]);
    this.#listedIn.add(index);
  }

  async #write(store: FeedStore, items: FetchedItem[]): Promise<void> {
    const { soul } = this.window;
    const names = new Map<string, string>();
    const entries = items.map((item): [string, string] => {
      for (const { field, author } of [item.entry, ...item.fields])
        if (author && !names.has(field.certificate!))
          names.set(field.certificate!, shortNameOf(author.grant));
      return [item.entry.field.key, JSON.stringify(packItem(fieldsIn(item), (text) => names.get(text)!))];
    });
    const unsaved = [...names].flatMap(([text, name]): [string, string][] =>
      this.#texts.has(name) ? [] : [[name, text]],
    );
    await Promise.all([store.put(certificatesOf(soul), unsaved), store.put(soul, entries)]);
    for (const [name, text] of unsaved) this.#texts.set(name, text);
  }

  async #open(packed: PackedItem): Promise<FetchedItem> {
    const { entry, soul, fields } = unpackItem(packed, this.window.soul, this.#texts);
    const [first, ...rest] = await Promise.all([entry, ...fields].map((field) => this.#versionOf(field)));
    return { entry: first!, soul, fields: rest };
  }

  /** It waits for the records on this device, and not for a relay's. */
  async #versionOf(field: SlimField): Promise<Version<SlimField>> {
    const { certificates } = this;
    const { soul, rest, certificate, cutAt } = field;
    if (certificate === undefined || typeof rest !== 'string') return versionOf(field);
    const version = versionOf(field, paste(rest, '0', cutAt));
    const grant = await certificates.verify(certificates.parse(certificate), guardianOf(soul)!);
    version.author = await this.authors.of(grant, version.writer!, this.watches.storedOnly);
    return version;
  }
}
