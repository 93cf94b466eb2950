/**
 * Follows the other relays' commits, in order and with no gap. It goes by sequence numbers alone: a notice from the
 * database only wakes it. Its passes and this relay's own commits take turns, so it never hears of those.
 */
import { signal } from '../../support/async';
import { Hook } from '../../support/hook';
import { MIB } from '../../support/limits';
import type { Head, PageSize, SharedStore, StoredEntry } from '../stores/store';
import { totalBytesOf } from '../stores/usage';

export const PAGE: PageSize = { count: 2000, bytes: 4 * MIB };

/** The changes after one sequence number and up to another, all of them other relays'. */
export interface Stretch {
  after: number;
  upTo: number;
  /** Its entries, if they came in one page. */
  entries?: StoredEntry[];
}

/** What the relay keeps in memory of the store. */
export interface Memory {
  concerns(entry: StoredEntry): boolean;
  /** Takes them all in one step. It must not wait for a commit. */
  take(entries: StoredEntry[]): Promise<void>;
}

const isFull = (page: StoredEntry[]): boolean =>
  page.length >= PAGE.count || totalBytesOf(page) >= PAGE.bytes;

export class Follower {
  /** The memory has taken these changes. */
  readonly onFollowed = new Hook<[Stretch]>();
  /** The database has lost changes that this relay had seen. */
  readonly onRewound = new Hook<[changes: number]>();
  /** Set by the assembly. */
  memory?: Memory;
  /** The memory has every change up to here. */
  #position: Head;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: SharedStore,
    start: Head,
  ) {
    this.#position = start;
  }

  /** Returns a promise unless the memory has every change up to `head` already. */
  reach(head: Head): Promise<void> | undefined {
    if (this.#has(head)) return undefined;
    const reached = this.#turn.then(() => this.#follow(head));
    this.#turn = reached.catch(() => undefined);
    return reached;
  }

  /**
   * For a commit that holds the store's lock: reaches `head`, and follows no further until the function that it resolves
   * with is called. That takes the last number of the commit, if it is known to have been made.
   */
  async hold(head: Head): Promise<(sequence?: number) => void> {
    const [before, released] = [this.#turn, signal()];
    this.#turn = released.promise;
    try {
      await before;
      await this.#follow(head);
    } catch (thrown) {
      released.fire();
      throw thrown;
    }
    return (sequence) => {
      if (sequence !== undefined) this.#position = { run: head.run, sequence };
      released.fire();
    };
  }

  #has({ run, sequence }: Head): boolean {
    return run === this.#position.run && sequence <= this.#position.sequence;
  }

  /** A replaced entry is not among the changes, so only the whole way to the end shows a state that the store was in. */
  async #follow(head: Head): Promise<void> {
    if (this.#has(head)) return;
    const { store, memory } = this;
    const { run } = store;
    const after = Math.min(this.#position.sequence, await store.endOf(this.#position.run));
    const concerning: StoredEntry[] = [];
    let [upTo, pages] = [after, 0];
    let page: StoredEntry[];
    do {
      page = await store.changes(upTo, PAGE);
      for (const entry of page) if (memory?.concerns(entry)) concerning.push(entry);
      upTo = page.at(-1)?.sequence ?? upTo;
      pages++;
    } while (isFull(page));
    if (store.run !== run) return this.#follow(head);

    await memory?.take(concerning);
    if (after < this.#position.sequence) this.onRewound.call(this.#position.sequence - after);
    // The latest entry may have been removed.
    this.#position = { run, sequence: head.run === run ? Math.max(upTo, head.sequence) : upTo };
    if (upTo > after) this.onFollowed.call({ after, upTo, entries: pages === 1 ? page : undefined });
  }
}
