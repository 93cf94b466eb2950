/**
 * Keeps this device's puts from reaching one relay ahead of a record that it put before them. Alice removes Bob and then
 * posts: if the relay postponed the removal for its rate and took the post, Bob would read it.
 */

interface Item {
  write: { order?: number };
}

const orderOf = ({ write }: Item): number => write.order ?? 0;

export class RecordOrder<Put extends Item> {
  /** The records that the relay has yet to take or refuse, and whether each is on the wire. */
  readonly #records = new Map<Put, boolean>();
  readonly #heldBack = new Set<Put>();
  /** The records that were refused while an earlier one had no final answer. */
  readonly #overtakers = new WeakSet<Put>();
  #isReleasing = false;

  constructor(private readonly send: (put: Put) => void) {}

  addRecord(put: Put): void {
    this.#records.set(put, false);
  }

  remove(put: Put): void {
    const wasHeldBack = this.#heldBack.delete(put);
    if (this.#records.delete(put) || wasHeldBack) this.#releaseSoon();
  }

  noteSent(put: Put): void {
    if (!this.#records.has(put)) return;
    this.#records.set(put, true);
    this.#releaseSoon();
  }

  /** A put is no longer on the wire: it has been answered, or its connection has closed. */
  noteBack(put: Put): void {
    if (this.#records.has(put)) this.#records.set(put, false);
  }

  /**
   * Whether a put must wait. If so, it is sent when its turn comes. A relay that `mayPostpone` must have answered the
   * earlier records, except that a run of records goes together, or adding a thousand members would take a thousand trips.
   */
  holdsBack(put: Put, mayPostpone: boolean): boolean {
    const needsAnswers = this.#overtakers.has(put) || (mayPostpone && !this.#records.has(put));
    const mustWait =
      hasEarlier(this.#heldBack, put) ||
      hasEarlier(this.#records.keys(), put, (record) => needsAnswers || !this.#records.get(record));
    if (mustWait) this.#heldBack.add(put);
    else this.#heldBack.delete(put);
    return mustWait;
  }

  /** Hears of a refusal. Returns whether an earlier record may yet change the relay's mind, so that the put must follow it. */
  noteRefused(put: Put): boolean {
    const hasOvertaken = hasEarlier(this.#records.keys(), put);
    if (hasOvertaken) this.#overtakers.add(put);
    return hasOvertaken;
  }

  /** Not at once, because a record that is removed may be added again in the same tick, with another date or certificate. */
  #releaseSoon(): void {
    if (this.#isReleasing || !this.#heldBack.size) return;
    this.#isReleasing = true;
    queueMicrotask(() => {
      this.#isReleasing = false;
      const puts = [...this.#heldBack].sort((a, b) => orderOf(a) - orderOf(b));
      this.#heldBack.clear();
      for (const put of puts) this.send(put);
    });
  }
}

function hasEarlier<Put extends Item>(
  puts: Iterable<Put>,
  put: Put,
  test?: (other: Put) => boolean,
): boolean {
  for (const other of puts) if (orderOf(other) < orderOf(put) && (test?.(other) ?? true)) return true;
  return false;
}
