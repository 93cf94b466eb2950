/** Keeps the answers to one read in order while some are being judged, and routes those to the plugin's own lookups. */
import { signal, type Signal } from '../support/async';
import type { Guard } from './guard';
import { contextOf, newId, type Message, type Peer } from './internals';

/** `once` gives up 99 ms after a "not found". */
const KEEP_WAITING_MS = 40;

/** A read that the plugin makes for itself, of one source. */
export interface Lookup {
  id: string;
  /** The peer that was asked; none for this peer's storage. */
  from?: Peer;
  /** Whether answers may wait for an issuer's records. Lookups of those records must not. */
  patient: boolean;
  /** Fires with the last answer, once all answers have been merged. */
  done: Signal<Message | undefined>;
  /** If set, collects the date of each key in the answers. */
  heard?: Map<string, number>;
}

export class Answers {
  readonly #lookups = new Map<string, Lookup>();
  readonly #judging = new Map<
    string,
    { count: number; after: (() => void)[]; timer?: ReturnType<typeof setInterval> }
  >();

  constructor(private readonly guard: Guard) {}

  open(from: Peer | undefined, patient: boolean): Lookup {
    const lookup = {
      id: from ? this.guard.signatures.nonce(9) : newId(),
      from,
      patient,
      done: signal<Message | undefined>(),
    };
    this.#lookups.set(lookup.id, lookup);
    return lookup;
  }

  /** Ends a lookup, after what has arrived for it. Later answers are judged like any others. */
  close(lookup: Lookup, last?: Message): void {
    this.#lookups.delete(lookup.id);
    this.after(lookup.id, () => lookup.done.fire(last));
  }

  /** Waits for a lookup's last answer. After `ms` it gives up, with `undefined`, once what has come is merged. */
  async within(lookup: Lookup, ms: number): Promise<Message | undefined> {
    const late = setTimeout(() => this.close(lookup), ms);
    const last = await lookup.done.promise;
    clearTimeout(late);
    return last;
  }

  abandon(peer: Peer): void {
    for (const lookup of this.#lookups.values()) if (lookup.from === peer) this.close(lookup);
  }

  /** Only the source that was asked can answer a lookup. */
  lookupFor(message: Message, via: Peer | undefined): Lookup | undefined {
    const ack = message['@'];
    const lookup = typeof ack === 'string' ? this.#lookups.get(ack) : undefined;
    return lookup?.from === via ? lookup : undefined;
  }

  /** Closes the lookup if this answer is its last. Beside localStorage, Radisk has the last word. */
  conclude(lookup: Lookup, message: Message): void {
    const early = !lookup.from && this.guard.storage.isRadisk && !contextOf(message)?.rad;
    if (!message['%'] && !early) this.close(lookup, message);
  }

  /** Notes that an answer to the read `id` is being judged until `work` ends. */
  track(id: string, work: Promise<unknown>): void {
    const entry = this.#judging.get(id) ?? { count: 0, after: [], timer: this.#keepWaiting(id) };
    this.#judging.set(id, entry);
    entry.count++;
    const finish = (): void => {
      if (--entry.count) return;
      clearInterval(entry.timer);
      this.#judging.delete(id);
      for (const task of entry.after) task();
    };
    work.then(finish, finish);
  }

  /** Runs a task once no answer to `id` is being judged, so that a "not found" cannot overtake the data. */
  after(id: string, task: () => void): void {
    const entry = this.#judging.get(id);
    if (entry) entry.after.push(task);
    else task();
  }

  /** Each "not found" restarts the timer of `once`, so repeating one that it has had buys the time to judge. */
  #keepWaiting(id: string): ReturnType<typeof setInterval> | undefined {
    const { root, delivery } = this.guard;
    if (!root.tag[id] || !root.dup.s[id]?.missed) return undefined;
    const repeat = (): void => delivery.resume({ '@': id });
    repeat();
    return setInterval(repeat, KEEP_WAITING_MS);
  }
}
