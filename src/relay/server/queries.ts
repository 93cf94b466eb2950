/** GUN's queries, with the meaning that its disk storage gives them, as pages from a store. */
import type { Place } from '../../peer/host';
import { isPrivateSoul } from '../../peer/wire/graph';
import type { Query } from '../../peer/wire/message';
import { isNumber, isRecord, textOf } from '../../support/json';
import type { Entry, FieldSpan, Span, Store, StoredEntry } from '../stores/store';

const PAGE = { count: 256, bytes: 256 * 1024 };
const SOULS_PER_PAGE = 64;
/** For a pattern of souls without a `%`, which could else ask for the whole store. */
const DEFAULT_BUDGET = 100_000;
/** What GUN counts for a value that has no length. */
const SCALAR_COST = 9;

/** One name, or a run of them. */
type Selection = string | Span;

function selectionOf(pattern: unknown, reverse: boolean): Selection {
  if (!isRecord(pattern)) return textOf(pattern) || { reverse };
  const { '=': equals, '*': prefix, '>': from, '<': to } = pattern;
  if (prefix === undefined && typeof equals === 'string' && equals) return equals;
  // An empty upper end is no end.
  return {
    prefix: isNumber(prefix) ? String(prefix) : textOf(prefix),
    from: textOf(from),
    to: textOf(to) || undefined,
    reverse,
  };
}

const isReversed = (part: unknown): boolean => isRecord(part) && Boolean(part['-']);

/** The key or node that a read subscribes to. A pattern of keys stands for their node, and one of souls for nothing. */
export function placeOf(query: Query): Place | undefined {
  const [soul, key] = [selectionOf(query['#'], false), selectionOf(query['.'], false)];
  return typeof soul === 'string' ? { soul, key: textOf(key) } : undefined;
}

/** How many characters of values a read wants. The field that reaches the budget is the last. */
export class Budget {
  #left: number;

  constructor(query: Query) {
    const asked = Number(query['%']);
    this.#left = asked > 0 ? asked : placeOf(query) ? Infinity : DEFAULT_BUDGET;
  }

  get isSpent(): boolean {
    return this.#left <= 0;
  }

  take(entries: Entry[]): Entry[] {
    const last = entries.findIndex(({ value }) => (this.#left -= textOf(value)?.length || SCALAR_COST) <= 0);
    return last < 0 ? entries : entries.slice(0, last + 1);
  }
}

/** Runs the loading of one page. */
type Load = (read: () => Promise<StoredEntry[]>) => Promise<StoredEntry[]>;

/** A page may be empty. */
export async function* pagesOf(store: Store, query: Query, load: Load): AsyncGenerator<StoredEntry[], void> {
  const reverse = [query, query['#'], query['.']].some(isReversed);
  const souls = selectionOf(query['#'], reverse);
  if (typeof souls === 'string')
    return yield* pagesOfNode(store, souls, selectionOf(query['.'], reverse), load);
  for (
    let some, after: string | undefined;
    (some = await store.souls({ ...souls, after }, SOULS_PER_PAGE)).length;
  ) {
    yield [];
    for (const soul of some) if (!isPrivateSoul(soul)) yield* pagesOfNode(store, soul, { reverse }, load);
    after = some.at(-1);
  }
}

export async function* pagesOfNode(
  store: Store,
  soul: string,
  keys: string | FieldSpan,
  load: Load,
): AsyncGenerator<StoredEntry[], void> {
  if (typeof keys === 'string') {
    yield await load(async () => (await store.get([{ soul, key: keys }])).flatMap((entry) => entry ?? []));
    return;
  }
  for (
    let page, after = keys.after;
    (page = await load(() => store.fields(soul, { ...keys, after }, PAGE))).length;
  ) {
    yield page;
    after = page.at(-1)!.key;
  }
}
