/** A shared store as one relay uses it: nothing is read or decided until the relay's memory has caught up with it. */
import type {
  Address,
  FieldSpan,
  PageSize,
  SharedStore,
  Span,
  Store,
  StoredEntry,
  StoreStats,
  Update,
} from '../stores/store';
import type { Follower } from './follower';

export class FollowedStore implements Store {
  readonly id: string;

  constructor(
    private readonly store: SharedStore,
    private readonly follower: Follower,
  ) {
    this.id = store.id;
  }

  /** By the time it resolves, all that any relay had acknowledged before the call is in force here. */
  async get(addresses: readonly Address[]): Promise<(StoredEntry | undefined)[]> {
    const { head, entries } = await this.store.look(addresses);
    await this.follower.reach(head);
    return entries;
  }

  /** A field must not be judged by records that are older than it. */
  async fields(soul: string, keys: FieldSpan, size: PageSize): Promise<StoredEntry[]> {
    const { run } = this.store;
    const page = await this.store.fields(soul, keys, size);
    await this.follower.reach({
      run,
      sequence: page.reduce((last, each) => Math.max(last, each.sequence), 0),
    });
    return page;
  }

  async update(update: Update): Promise<StoredEntry[]> {
    let release: ((sequence?: number) => void) | undefined;
    let stored: StoredEntry[] = [];
    try {
      return (stored = await this.store.update({
        addresses: update.addresses,
        accounts: update.accounts,
        note: update.note,
        prepare: async (head) => void (release = await this.follower.hold(head)),
        decide: (...found) => update.decide(...found),
      }));
    } finally {
      // By then the caller has told the memory of its commit. One whose outcome is unknown is followed like any other's.
      setImmediate(() => release?.(stored.at(-1)?.sequence));
    }
  }

  souls(span: Span, count: number): Promise<string[]> {
    return this.store.souls(span, count);
  }

  changes(after: number, size: PageSize, only?: 'records'): Promise<StoredEntry[]> {
    return this.store.changes(after, size, only);
  }

  snapshot(): AsyncIterable<StoredEntry> {
    return this.store.snapshot();
  }

  note(name: string): Promise<string | undefined> {
    return this.store.note(name);
  }

  stats(): Promise<StoreStats> {
    return this.store.stats();
  }

  close(): Promise<void> {
    return this.store.close();
  }
}
