/** The relay's part in a read that may be made: it answers from the store, a page at a time, and asks others. */
import type { Connection } from '../../peer/connections/connection';
import type { ListSource, Pages } from '../../peer/feed-serving/item-collector';
import type { Place } from '../../peer/host';
import type { Sender } from '../../peer/reads/sender';
import { bytesOf, toGraph } from '../../peer/wire/graph';
import type { Message, Query } from '../../peer/wire/message';
import type { Field } from '../../pipeline/field';
import { isRecordSoul } from '../../pipeline/records';
import { asRefusal } from '../../support/errors';
import { AnswerMemory } from '../answers/answer-memory';
import { Lane, type Step } from '../answers/lane';
import { erasureOverPlace } from '../erasures';
import type { Store, Entry } from '../stores/store';
import { rest } from '../sweeping/removal';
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
      (result) => void (result !== 'erased' && this.forwarding.ask(read, query, from, result === 'lacking')),
      (thrown: unknown) => from.answer(read, asRefusal(thrown)),
    );
    // An answer waits for its reader. If that held up the reader's queue too, two relays could wait for each other.
    return from.trusted || from.direction === 'outbound' ? undefined : work;
  }

  inTurn(to: Connection, work: (pages: Pages) => Promise<void>): Promise<void> {
    const { store, view } = this;
    const lane = this.#laneOf(to);
    const tellIfErased = (soul: string): Promise<boolean> => this.#tellIfErased({ soul }, to);
    const pages: Pages = async function* (soul, span) {
      const keys =
        span.from !== undefined && span.from === span.to ? span.from : { ...span, withoutErasures: true };
      for await (const page of pagesOfNode(store, soul, keys, (read) => lane.load(read))) {
        const { entries, erasures } = await view.of(page);
        if (erasures.length && (await tellIfErased(soul))) return;
        yield entries;
        // A frame may pass over any number of hidden items.
        await rest();
      }
    };
    return lane.run(() => work(pages).then(() => undefined));
  }

  #laneOf(connection: Connection): Lane {
    const lane = this.#lanes.get(connection) ?? new Lane(connection, this.#memory);
    this.#lanes.set(connection, lane);
    return lane;
  }

  /** An erasure goes as a message of its own, because GUN takes an answer for what it asked. */
  async #tell(erasure: Field, to: Connection): Promise<void> {
    await this.sender.send({ put: toGraph([erasure]) }, to);
  }

  /** Resolves with whether nothing can be in a place. Some records outlast their account. */
  async #tellIfErased(place: Place, to: Connection): Promise<boolean> {
    const erasure = await erasureOverPlace(this.store, place);
    if (erasure) await this.#tell(erasure, to);
    return erasure !== undefined && erasure.soul !== place.soul && !isRecordSoul(place.soul);
  }

  /** `found` says that the store has all that was asked for, as far as it can tell. */
  async #answer(id: string, query: Query, to: Connection): Promise<'found' | 'lacking' | 'erased'> {
    const place = placeOf(query);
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
    let isErased = false;
    const step: Step = async () => {
      const { value: page } = await pages.next();
      const view = await this.view.of(page ?? []);
      const shown = budget.take(view.entries);
      hasVoid ||= view.hasVoid;
      if (shown.length && held.length) await send(held, true);
      if (shown.length) held = shown;
      // A read that finds something needs no look above its place, and one of a closed node stops at its first page.
      if (place && !held.length && (!page || view.erasures.length))
        isErased = await this.#tellIfErased(place, to);
      if (place && !isErased) for (const erasure of view.erasures) await this.#tell(erasure, to);
      if (page && !budget.isSpent && !isErased) return Math.max(bytesOf(held), bytesOf(page));
      await send(held, false);
      return undefined;
    };
    await lane.run(step);
    return isErased ? 'erased' : held.length && !hasVoid ? 'found' : 'lacking';
  }
}
