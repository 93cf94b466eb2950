/** The relay's part in a read that may be made: it answers from the store, a page at a time, and asks others. */
import type { Connection } from '../../peer/connections/connection';
import type { Sender } from '../../peer/reads/sender';
import { toGraph } from '../../peer/wire/graph';
import type { Message, Query } from '../../peer/wire/message';
import { sleep } from '../../support/async';
import { asRefusal } from '../../support/errors';
import { MIB } from '../../support/limits';
import type { Store, Entry } from '../stores/store';
import type { Forwarding } from './forwarding';
import { Budget, pagesOf, placeOf } from './queries';
import type { Subscriptions } from './subscriptions';
import type { View } from './view';

/** A connection's reads give way to other sockets after working this long. */
const TURN_MS = 2;
/** With this much unsent, no more is read for a connection. */
const HIGH_WATER = 2 * MIB;
const DRAIN_MS = 10;

/** One connection's pages take turns, so that however much it asks for, it gets one share of the relay's time. */
class Lane {
  #last: Promise<unknown> = Promise.resolve();
  #busyMs = 0;

  constructor(private readonly connection: Connection) {}

  run<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#last.then(async () => {
      const { connection } = this;
      while (connection.open && connection.transport.unsent() > HIGH_WATER) await sleep(DRAIN_MS);
      if (this.#busyMs > TURN_MS) {
        this.#busyMs = 0;
        await new Promise(setImmediate);
      }
      const started = performance.now();
      return step().finally(() => (this.#busyMs += performance.now() - started));
    });
    this.#last = result.catch(() => undefined);
    return result;
  }
}

export class Answerer {
  readonly #lanes = new WeakMap<Connection, Lane>();

  constructor(
    private readonly store: Store,
    private readonly view: View,
    private readonly subscriptions: Subscriptions,
    private readonly forwarding: Forwarding,
    private readonly sender: Sender,
  ) {}

  serve(read: Message, query: Query, from: Connection): Promise<void> | undefined {
    const id = read['#']!;
    const place = placeOf(query);
    // Before the store is read, so that no commit falls between the two.
    if (place) this.subscriptions.add(place, from);
    const work = this.#answer(id, query, from).then(
      (isFound) => this.forwarding.ask(id, query, from, !isFound),
      (thrown: unknown) => from.answer(read, asRefusal(thrown)),
    );
    // An answer waits for its reader. If that held up the reader's queue too, two relays could wait for each other.
    return from.trusted || from.direction === 'outbound' ? undefined : work;
  }

  /** Resolves with whether the store has all that was asked for, as far as it can tell. */
  async #answer(id: string, query: Query, to: Connection): Promise<boolean> {
    const lane = this.#lanes.get(to) ?? new Lane(to);
    this.#lanes.set(to, lane);
    const { session } = to;
    const [pages, budget] = [pagesOf(this.store, query), new Budget(query)];
    const send = (fields: Entry[], hasMore: boolean): Promise<void> | undefined =>
      this.sender.send(
        { '@': id, put: fields.length ? toGraph(fields) : undefined, '%': hasMore ? 1 : undefined },
        to,
      );

    // A page is held until the next is known, because the last answer has to say that it is the last.
    let held: Entry[] = [];
    let hasVoid = false;
    const step = async (): Promise<boolean> => {
      const { value: page } = await pages.next();
      const view = await this.view.of(page ?? []);
      const shown = budget.take(view.entries);
      hasVoid ||= view.hasVoid;
      if (shown.length && held.length) await send(held, true);
      if (shown.length) held = shown;
      const isLast = !page || budget.isSpent;
      if (isLast) await send(held, false);
      return isLast;
    };
    while (to.session === session && !(await lane.run(step)));
    return held.length > 0 && !hasVoid;
  }
}
