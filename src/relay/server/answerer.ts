/** The relay's part in a read that may be made: it answers from the store, a page at a time, and asks others. */
import type { Connection } from '../../peer/connections/connection';
import type { ListSource, Pages } from '../../peer/feed-serving/item-collector';
import type { Sender } from '../../peer/reads/sender';
import { bytesOf, toGraph } from '../../peer/wire/graph';
import type { Message, Query } from '../../peer/wire/message';
import { asRefusal } from '../../support/errors';
import { AnswerMemory } from '../answers/answer-memory';
import { Lane, type Step } from '../answers/lane';
import type { Store, Entry } from '../stores/store';
import type { Forwarding } from './forwarding';
import { Budget, pagesOf, pagesOfNode, placeOf } from './queries';
import type { Subscriptions } from './subscriptions';
import type { View } from './view';

export class Answerer implements ListSource {
  readonly #lanes = new WeakMap<Connection, Lane>();
  readonly #memory = new AnswerMemory();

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
      (isFound) => this.forwarding.ask(read, query, from, !isFound),
      (thrown: unknown) => from.answer(read, asRefusal(thrown)),
    );
    // An answer waits for its reader. If that held up the reader's queue too, two relays could wait for each other.
    return from.trusted || from.direction === 'outbound' ? undefined : work;
  }

  inTurn(to: Connection, work: (pages: Pages) => Promise<void>): Promise<void> {
    const { store, view } = this;
    const lane = this.#laneOf(to);
    const pages: Pages = async function* (soul, span) {
      const keys = span.from !== undefined && span.from === span.to ? span.from : span;
      for await (const page of pagesOfNode(store, soul, keys, (read) => lane.load(read)))
        yield (await view.of(page)).entries;
    };
    return lane.run(() => work(pages).then(() => undefined));
  }

  #laneOf(connection: Connection): Lane {
    const lane = this.#lanes.get(connection) ?? new Lane(connection, this.#memory);
    this.#lanes.set(connection, lane);
    return lane;
  }

  /** Resolves with whether the store has all that was asked for, as far as it can tell. */
  async #answer(id: string, query: Query, to: Connection): Promise<boolean> {
    const lane = this.#laneOf(to);
    const [pages, budget] = [pagesOf(this.store, query, (read) => lane.load(read)), new Budget(query)];
    const send = (fields: Entry[], hasMore: boolean): Promise<void> | undefined =>
      this.sender.send(
        { '@': id, put: fields.length ? toGraph(fields) : undefined, '%': hasMore ? 1 : undefined },
        to,
      );

    // A page is held until the next is known, because the last answer has to say that it is the last.
    let held: Entry[] = [];
    let hasVoid = false;
    const step: Step = async () => {
      const { value: page } = await pages.next();
      const view = await this.view.of(page ?? []);
      const shown = budget.take(view.entries);
      hasVoid ||= view.hasVoid;
      if (shown.length && held.length) await send(held, true);
      if (shown.length) held = shown;
      if (page && !budget.isSpent) return Math.max(bytesOf(held), bytesOf(page));
      await send(held, false);
      return undefined;
    };
    await lane.run(step);
    return held.length > 0 && !hasVoid;
  }
}
