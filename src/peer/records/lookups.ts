/** The reads that this peer makes for itself, each of one source, and the order of the answers to any read. */
import type { Signatures } from '../../crypto/signatures';
import type { Carrier } from '../../pipeline/origin';
import { signal, type Signal } from '../../support/async';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import { newId, type Message } from '../wire/message';

export interface Lookup {
  id: string;
  /** The peer that was asked; none for this peer's storage. */
  from?: Connection;
  /** What its answers are judged as. */
  carrier: Exclude<Carrier, 'put'>;
  /** Fires with the last answer, once all answers have been merged. */
  done: Signal<Message | undefined>;
  /** If set, collects the date of each key in the answers. */
  heard?: Map<string, number>;
}

export class Lookups {
  /** An answer to the read `id` is being judged, and none was before. */
  readonly onJudging = new Hook<[id: string]>();
  readonly #open = new Map<string, Lookup>();
  readonly #judging = new Map<string, { count: number; after: (() => void)[] }>();

  constructor(
    private readonly signatures: Signatures,
    private readonly clock: Clock,
  ) {}

  open(from: Connection | undefined, carrier: Lookup['carrier'] = 'lookup'): Lookup {
    // A peer's id is unguessable, or a stranger could use it up first.
    const id = from ? this.signatures.nonce(9) : newId();
    const lookup = { id, from, carrier, done: signal<Message | undefined>() };
    this.#open.set(id, lookup);
    return lookup;
  }

  /** Waits for a lookup's last answer. After `ms` it gives up, with `undefined`, once what has come is merged. */
  async within(lookup: Lookup, ms: number): Promise<Message | undefined> {
    const cancel = this.clock.after(ms, () => this.close(lookup));
    const last = await lookup.done.promise;
    cancel();
    return last;
  }

  abandon(connection: Connection): void {
    for (const lookup of this.#open.values()) if (lookup.from === connection) this.close(lookup);
  }

  /** The lookup that a message answers. Only the source that was asked can answer one. */
  answeredBy({ '@': id }: { '@'?: unknown }, from: Connection | undefined): Lookup | undefined {
    const lookup = typeof id === 'string' ? this.#open.get(id) : undefined;
    return lookup?.from === from ? lookup : undefined;
  }

  /** Closes the lookup if this answer is its last. */
  conclude(lookup: Lookup, answer: Message): void {
    if (!answer['%']) this.close(lookup, answer);
  }

  /** Notes that an answer to the read `id` is being judged until `work` ends. */
  track(id: string, work: Promise<unknown>): void {
    const entry = this.#judging.get(id) ?? { count: 0, after: [] };
    this.#judging.set(id, entry);
    if (++entry.count === 1) this.onJudging.call(id);
    const finish = (): void => {
      if (--entry.count) return;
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

  /** Ends a lookup, after what has arrived for it. Later answers are judged like any others. */
  close(lookup: Lookup, last?: Message): void {
    this.#open.delete(lookup.id);
    this.after(lookup.id, () => lookup.done.fire(last));
  }
}
