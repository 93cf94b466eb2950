/** Serves other peers' feeds: pages of items through the read gate, and then each item that changes. */
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { asRefusal, report } from '../../support/errors';
import { isNumber, isRecord, listOf, textOf } from '../../support/json';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import { fingerprintOf, PAGE_DOUBTS, PAGE_ITEMS } from '../feeds/packing';
import type { KeySpan } from '../feeds/types';
import type { Holdings, Place } from '../host';
import type { Sender } from '../reads/sender';
import { isPrivateSoul, isSafeName, toGraph } from '../wire/graph';
import type { Message } from '../wire/message';
import { erasuresOver } from './erasure-finder';
import { FeedTable, type Subscription } from './feed-table';
import { ItemCollector, type ListSource, type Pages } from './item-collector';
import { sendItems } from './item-frames';

/** With more changed items than this waiting, a reader is told to compare its window again. */
const MAX_CHANGED = 1024;
const ERASURES_PER_ANSWER = 64;

interface Request {
  name: string;
  span: KeySpan;
  count: number;
  salt: number;
  known: Set<unknown>;
  /** The places of which the reader asks whether they are erased, in place of a page. */
  doubts?: Place[];
}

function readPlaces(given: unknown): Place[] {
  const places: Place[] = [];
  for (const node of listOf(given).slice(0, PAGE_DOUBTS)) {
    const [soul, ...keys] = listOf(node).slice(0, 1 + PAGE_DOUBTS - places.length);
    if (isSafeName(soul)) places.push(...keys.filter(isSafeName).map((key) => ({ soul, key })));
  }
  return places;
}

function readRequest(given: unknown): Request {
  const { name, from, to, reverse, after, count, salt, known, doubts } = isRecord(given)
    ? given
    : ({} as Record<string, unknown>);
  return {
    name: textOf(name)?.slice(0, 32) ?? '',
    span: { from: textOf(from), to: textOf(to), reverse: reverse === true, after: textOf(after) },
    count: isNumber(count) ? Math.max(1, Math.min(count, PAGE_ITEMS)) : PAGE_ITEMS,
    salt: isNumber(salt) ? salt : 0,
    known: new Set(listOf(known).slice(0, 2 * PAGE_ITEMS)),
    doubts: doubts === undefined ? undefined : readPlaces(doubts),
  };
}

export class FeedServer {
  readonly table = new FeedTable();

  constructor(
    private readonly source: ListSource,
    private readonly sender: Sender,
    private readonly connections: Connections,
    private readonly holdings: Pick<Holdings, 'hasStorage'>,
  ) {}

  /** Answers a read that the gate has let through. */
  async serve(read: Message, soul: string, to: Connection): Promise<void> {
    const request = readRequest(read.feed);
    const { doubts } = request;
    if (doubts)
      return this.source
        .inTurn(to, (pages) => this.#answerDoubts(read, doubts, pages, to))
        .catch((thrown: unknown) => to.answer(read, asRefusal(thrown)));
    const subscription =
      this.#hasAllData() && !isPrivateSoul(soul)
        ? this.table.open(request.name, soul, request.span, to)
        : undefined;
    if (!subscription) return to.tell({ op: 'items', feed: request.name, isDeclined: true });
    try {
      await this.#inTurn(subscription, (collector, pages) =>
        this.#sendPage(read, request, subscription, collector, pages),
      );
    } catch (thrown) {
      to.answer(read, asRefusal(thrown));
    }
  }

  /** A field is newly shown in its place. */
  hear(field: Field): void {
    // As an ordinary put, an erasure enters the reader's host, whose memory and storage may have what it closes.
    if (isErasure(field)) return this.table.readersOf(field).forEach((to) => this.#sendErasure(field, to));
    for (const [subscription, key] of this.table.itemsOf(field)) {
      const { changed } = subscription;
      if (!changed.size) this.#sendChanges(subscription).catch(report);
      if (changed.size <= MAX_CHANGED) changed.add(key);
    }
  }

  /** Only an ordinary read is passed on, to the peers that may have what this one lacks. */
  #hasAllData(): boolean {
    const { connections, holdings } = this;
    const peers = [...connections.named, ...connections.trusted()];
    return holdings.hasStorage && peers.every(({ session }) => session.copies);
  }

  #inTurn(
    subscription: Subscription,
    work: (collector: ItemCollector, pages: Pages) => Promise<void>,
  ): Promise<void> {
    return this.source.inTurn(subscription.to, async (pages) => {
      if (subscription.isEnded) return;
      const collector = new ItemCollector(pages, this.sender, subscription, this.table);
      await work(collector, pages);
      if (!collector.isTooLarge) return;
      this.table.end(subscription.name, subscription.to);
      subscription.to.tell({ op: 'items', feed: subscription.name, isDeclined: true });
    });
  }

  async #sendPage(
    read: Message,
    { span, count, salt, known }: Request,
    subscription: Subscription,
    collector: ItemCollector,
    pages: Pages,
  ): Promise<void> {
    // Whatever changes while the page is read follows it as an update.
    subscription.reached = undefined;
    const isAtEnd = await collector.collect(span, count);
    if (collector.isTooLarge) return;
    if (!collector.items.length)
      for await (const erasure of erasuresOver([{ soul: subscription.soul }], pages))
        this.#sendErasure(erasure, subscription.to);
    // The key of an item that was kept back must not show.
    const reached = collector.items.at(-1)?.entry.key;
    subscription.reached = isAtEnd ? undefined : reached;
    const news = collector.items.filter(
      ({ entry, fields }) => !known.delete(fingerprintOf([entry, ...fields], salt)),
    );
    const unknown = known.size ? [...known].filter(isSafeName) : undefined;
    sendItems(subscription, news, { page: read['#'], count: collector.shown, reached, isAtEnd, unknown });
  }

  #sendErasure(erasure: Field, to: Connection): void {
    void this.sender.send({ put: toGraph([erasure]) }, to);
  }

  async #answerDoubts(read: Message, places: Place[], pages: Pages, to: Connection): Promise<void> {
    const found: Field[] = [];
    const send = (hasMore?: 1): Promise<void> | undefined =>
      this.sender.send(
        { '@': read['#'], put: found.length ? toGraph(found.splice(0)) : undefined, '%': hasMore },
        to,
      );
    for await (const erasure of erasuresOver(places, pages))
      if (found.push(erasure) >= ERASURES_PER_ANSWER) await send(1);
    await send();
  }

  async #sendChanges(subscription: Subscription): Promise<void> {
    const { changed, name, to } = subscription;
    const askAgain = (): void => {
      changed.clear();
      to.tell({ op: 'items', feed: name, isStale: true });
    };
    // The fields of one put share an update.
    await Promise.resolve();
    await this.#inTurn(subscription, async (collector) => {
      if (changed.size > MAX_CHANGED) return askAgain();
      const keys = [...changed];
      changed.clear();
      for (const key of keys) {
        if (collector.isFull) return askAgain();
        await collector.collect({ from: key, to: key, reverse: false }, Infinity);
      }
      if (collector.items.length && !collector.isTooLarge) sendItems(subscription, collector.items);
    }).catch(askAgain);
  }
}
