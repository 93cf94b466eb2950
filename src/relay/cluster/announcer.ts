/** Passes other relays' commits on to this one's subscribers and federated peers. It may wait for records, so it lags. */
import type { Outboxes } from '../../peer/delivery/outboxes';
import { keptIn } from '../../peer/writes/kept';
import { sleep } from '../../support/async';
import type { Hook } from '../../support/hook';
import type { StoreDisplay } from '../server/display';
import type { RecordCache } from '../server/record-cache';
import type { Subscriptions } from '../server/subscriptions';
import type { View } from '../server/view';
import type { Address, Entry, Store, StoredEntry } from '../stores/store';
import { bytesOf } from '../stores/usage';
import { PAGE, type Stretch } from './follower';

const RETRY_MS = 250;
/** Behind this many, a stretch waits without its entries, which are read again. */
const MAX_HELD = 16;
const MESSAGE_BYTES = 64 * 1024;

export class Announcer {
  readonly #due: Stretch[] = [];
  #isStopped = false;

  constructor(
    private readonly store: Store,
    private readonly cache: RecordCache,
    private readonly view: View,
    private readonly display: StoreDisplay,
    private readonly subscriptions: Subscriptions,
    private readonly outboxes: Outboxes,
    private readonly onAttempt: Hook<[failure?: unknown]>,
  ) {}

  add(stretch: Stretch): void {
    const waiting = this.#due.length;
    this.#due.push({ ...stretch, entries: waiting < MAX_HELD ? stretch.entries : undefined });
    if (!waiting) void this.#run();
  }

  stop(): void {
    this.#isStopped = true;
  }

  async #run(): Promise<void> {
    for (let stretch; (stretch = this.#due[0]) && !this.#isStopped;) {
      try {
        const entries = stretch.entries ?? (await this.#readAgain(stretch));
        await this.#announce(entries);
        stretch.after = entries.at(-1)?.sequence ?? stretch.upTo;
        if (stretch.after >= stretch.upTo) this.#due.shift();
        this.onAttempt.call();
      } catch (thrown) {
        this.onAttempt.call(thrown);
        stretch.entries = undefined;
        await sleep(RETRY_MS);
      }
    }
  }

  /** Time has passed, so the records are brought up to date too. */
  async #readAgain({ after, upTo }: Stretch): Promise<StoredEntry[]> {
    const [page] = await Promise.all([this.store.changes(after, PAGE), this.store.get([])]);
    return page.filter(({ sequence }) => sequence <= upTo);
  }

  async #announce(entries: StoredEntry[]): Promise<void> {
    const { subscriptions, outboxes } = this;
    const wanted = outboxes.isEmpty ? entries.filter((entry) => subscriptions.awaits(entry)) : entries;
    const { entries: shown } = await this.view.of(wanted);
    for (const some of inMessages(shown)) {
      subscriptions.publish(some);
      outboxes.share(some);
    }
    const kept = entries.flatMap((entry) => keptIn(entry) ?? []);
    await Promise.all(
      kept.filter((field) => this.#isInUse(field)).map((field) => this.display.hearKept(field)),
    );
  }

  #isInUse(place: Address): boolean {
    return this.subscriptions.has(place.soul) || this.cache.isWatched(place);
  }
}

/** A peer closes its socket over a frame that is too large, so only small fields travel together. */
function inMessages(entries: Entry[]): Entry[][] {
  const messages: Entry[][] = [];
  let room = 0;
  for (const entry of entries) {
    const bytes = bytesOf(entry);
    if (bytes > room) {
      messages.push([]);
      room = MESSAGE_BYTES;
    }
    messages.at(-1)!.push(entry);
    room -= bytes;
  }
  return messages;
}
