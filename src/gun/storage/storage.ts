/** This peer's own storage: asking it directly, and keeping older values from replacing newer ones in it. */
import type { FeedStore } from '../../peer/feeds/types';
import { replaces } from '../../peer/places/model';
import type { Lookup, Lookups } from '../../peer/records/lookups';
import { guardianOf, isSameWrite, readGraph, SEPARATOR, toGraph } from '../../peer/wire/graph';
import { newId } from '../../peer/wire/message';
import { isErasure } from '../../pipeline/envelope';
import type { Field, Value } from '../../pipeline/field';
import { refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isNumber, isRecord } from '../../support/json';
import { newContext, type Context, type GunMessage, type Root, type Store } from '../internals';

const STORAGE_TIMEOUT_MS = 5000;

/** Reads Radisk's entry for a field. For a name that is only a prefix, Radisk gives a branch of its tree. */
export function readEntry(entry: unknown): { state: number; value?: Value } | undefined {
  if (isRecord(entry))
    return isNumber(entry['>']) ? { state: entry['>'], value: entry[':'] as Value } : undefined;
  // Before 2020, an entry was a text that ended with its date.
  const state = typeof entry === 'string' ? parseFloat(entry.slice(entry.lastIndexOf('>') + 3)) : NaN;
  return isNumber(state) ? { state } : undefined;
}

/** Radisk as a function that stores one entry. */
export type SaveEntry = (name: string, entry: unknown, done: (error: unknown) => void) => void;

/** What Radisk is given in order to take a field back. Instances that name one folder share one Radisk. */
const retractions = new WeakMap<object, { field: Field; replacement?: Field }>();

/** Radisk cannot delete an entry, but its reads pass over a `null`. */
const entryOf = (field?: Field): unknown => (field ? { ':': field.value, '>': field.state } : null);

export class Storage {
  /** Finds this instance's Radisk. On Node it is not a global, and the assembly says where it is. */
  radisk = (): SaveEntry | undefined =>
    (globalThis as { Radisk?: { has?: Record<string, SaveEntry> } }).Radisk?.has?.[
      String(this.root.opt.file)
    ];
  /** Where feeds keep their items beside Radisk's files. The assembly for Node says. */
  feedFiles?: (store: Store) => FeedStore;
  /** Radisk is about to decide between a field and another that it has in its place. */
  readonly onMeeting = new Hook<[incoming: Field, stored: Field]>();
  /** Whether an erasure in memory closes a field's place. */
  isClosed: (field: Field) => boolean = () => false;
  readonly #forErasures = new WeakSet<Lookup>();
  readonly #partlyMerged = new WeakSet<object>();

  constructor(
    private readonly root: Root,
    private readonly lookups: Lookups,
    /** What the `storage` option says. */
    private readonly declared?: boolean,
  ) {
    const { opt } = root;
    const theirs = opt.compare;
    opt.compare = (stored, incoming, name, file) => {
      const retraction = retractions.get(incoming as object);
      if (retraction)
        return isSameWrite(retraction.field, readEntry(stored)) ? entryOf(retraction.replacement) : undefined;
      // A write may have waited for its file while the sweep went by.
      const [soul = '', key = ''] = name.split(SEPARATOR);
      if (this.isClosed({ soul, key, state: 0, value: null, ...readEntry(incoming) })) return undefined;
      // Keeping the stored entry, as opposed to skipping the write, holds the acknowledgement until it is on disk.
      if (stored !== undefined && this.#outranks(stored, incoming, name)) return stored;
      return theirs ? theirs(stored, incoming, name, file) : incoming;
    };
  }

  get exists(): boolean {
    return this.declared ?? this.root.tag.get !== undefined;
  }

  get isRadisk(): boolean {
    const { store, radisk, rad } = this.root.opt;
    return this.exists && store?.stats !== undefined && radisk !== false && rad !== false;
  }

  /** Brings a node, or one key of it, from storage into memory. Chain reads would wait for writes in progress. */
  async load(soul: string, key?: string, carrier?: Lookup['carrier']): Promise<void> {
    if (this.exists) await this.#ask(this.lookups.open(undefined, carrier), soul, key);
  }

  /** Brings a place's field only if it is an erasure. Any other's verdict could need records that wait for this one. */
  loadErasure(soul: string, key: string): Promise<void> {
    const lookup = this.lookups.open(undefined, 'answer');
    this.#forErasures.add(lookup);
    return this.#ask(lookup, soul, key);
  }

  /** Takes out of an answer what `loadErasure` did not ask for. */
  narrow(answer: GunMessage): void {
    const lookup = answer.put && this.lookups.answeredBy(answer, undefined);
    if (!lookup || !this.#forErasures.has(lookup)) return;
    const erasures = readGraph(answer.put).fields.filter(isErasure);
    answer.put = erasures.length ? toGraph(erasures) : undefined;
  }

  async #ask(lookup: Lookup, soul: string, key: string | undefined): Promise<void> {
    const { root, lookups } = this;
    // Radisk does not answer if it believes that a chain has the data.
    const chain = root.next?.[soul];
    const cached = chain?.put;
    if (cached) chain.put = undefined;
    try {
      root.on('get', { '#': lookup.id, get: { '#': soul, '.': key }, $: root.$, _: newContext() });
    } finally {
      if (cached) chain.put = cached;
    }
    const last = await lookups.within(lookup, STORAGE_TIMEOUT_MS);
    if (!last || last.err)
      refuse('unavailable', "This peer's storage did not answer. Try again, or check its adapter.");
  }

  /** Has a field that was taken out of memory judged again, as if storage had answered with it. */
  async offer(field: Field, carrier: Lookup['carrier']): Promise<void> {
    const lookup = this.lookups.open(undefined, carrier);
    this.root.on('in', { '@': lookup.id, put: toGraph([field]), _: newContext({ rad: {} }) });
    await this.lookups.within(lookup, STORAGE_TIMEOUT_MS);
  }

  /** Replaces a field in Radisk, if it is the one stored there. */
  async replaceInRadisk(field: Field, replacement: Field | undefined): Promise<void> {
    const save = this.isRadisk && this.radisk();
    // Radisk would store the name again.
    if (!save || this.isClosed(field)) return;
    const entry = {};
    retractions.set(entry, { field, replacement });
    const error = await new Promise((done) => save(field.soul + SEPARATOR + field.key, entry, done));
    if (error) refuse('unavailable', "This peer's storage could not take a field back.");
  }

  /**
   * After one read of a whole node, Radisk leaves later reads to memory, even though what it read for another
   * peer never went there. This withdraws its mark until memory really has the node.
   */
  noteAnswer({ rad: query }: Context, souls: string[], allInMemory: boolean): void {
    if (!query) return;
    if (!allInMemory) this.#partlyMerged.add(query);
    if (!this.#partlyMerged.has(query)) return;
    for (const soul of souls) {
      const chain = this.root.next?.[soul];
      if (chain) chain.rad = undefined;
    }
  }

  /** GUN compares a write with memory alone, and memory is empty after a restart. */
  #outranks(storedEntry: unknown, incomingEntry: unknown, name: string): boolean {
    const [stored, incoming] = [readEntry(storedEntry), readEntry(incomingEntry)];
    const [soul = '', key = ''] = name.split(SEPARATOR);
    if (!stored || !incoming || !guardianOf(soul)) return false;
    if (stored.value === undefined || incoming.value === undefined) return stored.state > incoming.state;
    const present = { soul, key, state: stored.state, value: stored.value };
    const field = { soul, key, state: incoming.state, value: incoming.value };
    if (field.value !== present.value) this.onMeeting.call(field, present);
    if (replaces(field, present)) return false;
    if (present.state > field.state || isErasure(present)) this.#restore(present);
    return true;
  }

  /** Memory has just taken the older value, and would serve it. */
  #restore(field: Field): void {
    const message = { '@': newId(), put: toGraph([field]), _: newContext({ rad: {} }) };
    queueMicrotask(() => this.root.on('in', message));
  }
}
