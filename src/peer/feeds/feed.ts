/** One feed: its listeners and its snapshot, and the way from the application's chain to the list that it shows. */
import { isErasure } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import { naturalSoul } from '../../policy/location';
import { refuse, report } from '../../support/errors';
import { withKnownKeys } from '../../support/names';
import { option } from '../../support/options';
import { within } from '../clock';
import { nameOf } from '../records/watch';
import { isSafeName } from '../wire/graph';
import { isListErased } from './erasing/closed';
import { OpenList, type FeedParts } from './open-list';
import type { Feed, FeedSnapshot, KeySpan, ListPath } from './types';
import { versionOf } from './versions';

/** How long a feed that has items waits to hear whether the way to them still stands. */
const WAY_PATIENCE_MS = 1000;

const nothing = (status: FeedSnapshot['status']): FeedSnapshot =>
  Object.freeze({ items: Object.freeze([]), status, hasMore: false, error: undefined });
const LOADING = nothing('loading');

function count(value: unknown, name: string): number | undefined {
  const isCount = (given: unknown): given is number => Number.isInteger(given) && (given as number) > 0;
  return option(value, name, isCount, 'a whole number above 0');
}

function readOptions(options: unknown): { span: KeySpan; size: number } {
  const given = withKnownKeys(options ?? {}, ['last', 'first', 'from', 'to'], 'option');
  const [last, first] = [count(given.last, 'last'), count(given.first, 'first')];
  const [from, to] = ['from', 'to'].map((name) => option(given[name], name, isSafeName, 'a key'));
  if (last && first) refuse('malformed', 'Give a feed "last" or "first", not both.');
  if (from && to && from > to) refuse('malformed', 'Give "from" as a key that sorts no later than "to".');
  return { span: { from, to, reverse: last !== undefined }, size: last ?? first ?? Infinity };
}

export class LiveFeed {
  /** Absent while nobody listens, or the list is erased, or a value on the way has taken its place. */
  list?: OpenList;
  readonly #span: KeySpan;
  #size: number;
  readonly #listeners = new Set<{ hear: (snapshot: FeedSnapshot) => void }>();
  #snapshot = LOADING;
  #announced = LOADING;
  #isFrameDue = false;
  /** The places on the way to the list that have been asked for, and how many of them have yet to be heard of. */
  readonly #way = new Set<string>();
  #unheard = 0;

  constructor(
    private readonly path: ListPath,
    options: unknown,
    private readonly parts: FeedParts,
    /** The feeds that have listeners. */
    private readonly reading: Set<LiveFeed>,
  ) {
    ({ span: this.#span, size: this.#size } = readOptions(options));
  }

  handle(): Feed {
    return Object.freeze<Feed>({
      subscribe: (listener) => this.#subscribe(listener),
      get: () => this.#snapshot,
      more: (given) => this.#widen(count(given ?? 0, 'count')!),
    });
  }

  /** A field has come to the host, has left it, or is no longer pending. */
  hear(field: Field): void {
    this.list?.window.hear(field);
    if (isErasure(field)) this.list?.window.hearErasure(field);
    if (isErasure(field) || (this.#way.size && this.#way.has(nameOf(field)))) this.#follow();
  }

  /** With no list to say so, a feed is `current` while a relay is there. */
  hearRelays(): void {
    if (!this.list) this.#changed();
  }

  #subscribe(hear: (snapshot: FeedSnapshot) => void): () => void {
    if (typeof hear !== 'function') refuse('malformed', 'Pass a function to listen with.');
    const listener = { hear };
    this.#listeners.add(listener);
    if (this.#listeners.size === 1) {
      this.reading.add(this);
      this.#follow();
    }
    this.#tell(listener);
    return () => {
      if (!this.#listeners.delete(listener) || this.#listeners.size) return;
      this.reading.delete(this);
      this.list?.stop();
      this.#way.clear();
      [this.list, this.#snapshot, this.#announced] = [undefined, LOADING, LOADING];
    };
  }

  #widen(by: number): void {
    if (this.#size === Infinity) return;
    this.#size += by;
    this.list?.widen(this.#size);
    if (this.#listeners.size) this.#takeSnapshot();
    this.#changed();
  }

  /** Where the way has no pointer, it leads to the soul that a put would make. */
  #follow(): void {
    const { host, holdings, clock } = this.parts;
    let soul: string | undefined = this.path.soul;
    for (const key of this.path.keys) {
      if (soul === undefined) break;
      const place: { soul: string; key: string } = { soul, key };
      const field = holdings.fieldAt(soul, key);
      if (!this.#way.has(nameOf(place))) {
        this.#way.add(nameOf(place));
        this.#unheard++;
        void within(clock, WAY_PATIENCE_MS, host.follow(place).catch(report)).then(() => {
          this.#unheard--;
          this.#changed();
        });
      }
      soul = field ? pointerOf(versionOf(field).value) : naturalSoul(soul, key);
    }
    if (soul && isListErased(soul, holdings)) soul = undefined;
    this.#changed();
    if (soul === this.list?.window.soul) return;
    this.list?.stop();
    this.list = soul
      ? new OpenList(soul, this.#span, this.#size, this.parts, () => this.#changed())
      : undefined;
  }

  #changed(): void {
    if (this.#isFrameDue || !this.#listeners.size) return;
    this.#isFrameDue = true;
    this.parts.host.nextFrame(() => {
      this.#isFrameDue = false;
      if (!this.#listeners.size) return;
      this.#takeSnapshot();
      if (this.#snapshot === this.#announced) return;
      this.#announced = this.#snapshot;
      for (const listener of [...this.#listeners]) if (this.#listeners.has(listener)) this.#tell(listener);
    });
  }

  #takeSnapshot(): void {
    const isOnline = this.parts.connections.trusted().length > 0;
    const next = this.list?.snapshot() ?? nothing(isOnline ? 'current' : 'cached');
    if (this.#unheard) return;
    const last = this.#snapshot;
    const hasSameItems =
      next.items.length === last.items.length && next.items.every((item, at) => item === last.items[at]);
    const isSame = next.status === last.status && next.hasMore === last.hasMore && next.error === last.error;
    if (hasSameItems && isSame) return;
    this.#snapshot = Object.freeze({ ...next, items: hasSameItems ? last.items : Object.freeze(next.items) });
  }

  #tell({ hear }: { hear: (snapshot: FeedSnapshot) => void }): void {
    try {
      hear(this.#snapshot);
    } catch (thrown) {
      report(thrown);
    }
  }
}
