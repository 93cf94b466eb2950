/** The feeds that other peers have open here, by the nodes that their items lie in. */
import { erasedLocation } from '../../pipeline/erasing/erasures';
import { MAX_ERASURE_DEPTH } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import { detached } from '../../support/bounded-map';
import { SoulTree } from '../../support/soul-tree';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Connection } from '../connections/connection';
import { isBeyond, isInSpan, ItemIndex, parentOf } from '../feeds/keys';
import type { KeySpan } from '../feeds/types';
import { weightOf } from '../records/watch';

/** A feed takes as much of its connection's room as this many linked items. */
const FEED_WEIGHT = 16;

export interface Subscription {
  name: string;
  to: Connection;
  soul: string;
  span: KeySpan;
  /** The last key of the reader's window. Without one, the window is the whole span. */
  reached?: string;
  index: ItemIndex;
  /** The keys of the items that have changed since they were sent. */
  changed: Set<string>;
  weight: number;
  isEnded?: boolean;
}

interface Reader {
  feeds: Map<string, Subscription>;
  weight: number;
}

export class FeedTable {
  readonly #bySoul = new Map<string, Set<Subscription>>();
  readonly #souls = new SoulTree(MAX_ERASURE_DEPTH);
  readonly #readers = new Map<Connection, Reader>();

  get size(): number {
    return [...this.#readers.values()].reduce((sum, { feeds }) => sum + feeds.size, 0);
  }

  /** Returns nothing if the connection has no room for another feed. */
  open(
    name: string,
    given: string,
    { from, to, reverse }: KeySpan,
    connection: Connection,
  ): Subscription | undefined {
    const known = this.#readers.get(connection)?.feeds.get(name);
    if (known?.soul === given || !connection.open) return known;
    this.end(name, connection);
    const reader = this.#readers.get(connection) ?? { feeds: new Map<string, Subscription>(), weight: 0 };
    if (reader.weight >= TABLE_SIZES.subscriptionsPerConnection) return undefined;
    const soul = detached(given);
    const subscription: Subscription = {
      name,
      to: connection,
      soul,
      span: { from, to, reverse },
      index: new ItemIndex(soul),
      changed: new Set(),
      weight: 0,
    };
    reader.feeds.set(name, subscription);
    this.#readers.set(connection, reader);
    this.#add(soul, subscription, FEED_WEIGHT * weightOf(soul, from, to));
    return subscription;
  }

  /** Notes that an item lies in a node. Returns whether the connection had room for that. */
  link(subscription: Subscription, key: string, soul: string): boolean {
    if (subscription.isEnded || !subscription.index.link(key, soul)) return true;
    return this.#add(soul, subscription, weightOf(soul, key)) <= TABLE_SIZES.subscriptionsPerConnection;
  }

  end(name: string, connection: Connection): void {
    const reader = this.#readers.get(connection);
    const subscription = reader?.feeds.get(name);
    if (!reader || !subscription) return;
    subscription.isEnded = true;
    reader.feeds.delete(name);
    reader.weight -= subscription.weight;
    if (!reader.feeds.size) this.#readers.delete(connection);
    for (const soul of [subscription.soul, ...subscription.index.linked.keys()]) {
      const others = this.#bySoul.get(soul);
      if (!others?.delete(subscription) || others.size) continue;
      this.#bySoul.delete(soul);
      this.#souls.delete(soul);
    }
  }

  endAll(connection: Connection): void {
    for (const name of this.#readers.get(connection)?.feeds.keys() ?? []) this.end(name, connection);
  }

  /** Whether a node may be a part of anyone's feed. */
  has(soul: string): boolean {
    return this.#bySoul.size > 0 && (this.#bySoul.has(soul) || this.#bySoul.has(parentOf(soul)));
  }

  /** The items in readers' windows that a field is a part of. */
  itemsOf(field: Field): [Subscription, key: string][] {
    if (!this.has(field.soul)) return [];
    const near = [field.soul, parentOf(field.soul)].flatMap((soul) => [...(this.#bySoul.get(soul) ?? [])]);
    return near.flatMap((subscription) => {
      const { index, span, reached } = subscription;
      return index
        .keysOf(field)
        .filter((key) => isInSpan(key, span) && (reached === undefined || !isBeyond(key, reached, span)))
        .map((key): [Subscription, string] => [subscription, key]);
    });
  }

  /** The readers who have a list or an item's node at or below an erasure, or its place in a window. */
  readersOf(erasure: Field): Set<Connection> {
    const closed = [`~${ownerOf(erasure.soul)}`, erasedLocation(erasure)].filter(Boolean).join('/');
    const below = [...this.#souls.within(closed)].flatMap((soul) => [...this.#bySoul.get(soul)!]);
    return new Set([...below, ...this.itemsOf(erasure).map(([each]) => each)].map(({ to }) => to));
  }

  /** Returns the weight of all that the connection has open. */
  #add(soul: string, subscription: Subscription, weight: number): number {
    this.#bySoul.set(soul, (this.#bySoul.get(soul) ?? new Set<Subscription>()).add(subscription));
    this.#souls.add(soul);
    subscription.weight += weight;
    return (this.#readers.get(subscription.to)!.weight += weight);
  }
}
