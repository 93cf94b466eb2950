/** Who hears of a new field. As in GUN, a read subscribes its sender to the key or the node, until it leaves. */
import type { Connection } from '../../peer/connections/connection';
import type { FeedServer } from '../../peer/feed-serving/feed-server';
import type { Place } from '../../peer/host';
import type { Sender } from '../../peer/reads/sender';
import { nameOf, weightOf } from '../../peer/records/watch';
import { toGraph } from '../../peer/wire/graph';
import { newId, type Message } from '../../peer/wire/message';
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { BoundedMap, detached } from '../../support/bounded-map';
import { NameFilter } from '../../support/name-filter';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { ReturnPath, ReturnPaths } from './return-paths';
import { SoulsBelow } from './souls-below';

/** A browser acknowledges an update with the chance `ok['@'] / ok['/']`. A stock relay asks for this many. */
const ACKS_WANTED = 2;

/** One connection's interest in one node. */
interface Interest {
  /** `undefined` stands for the whole node. */
  keys: Set<string | undefined>;
  /** What it has been asked for since it subscribed. */
  asked?: Set<string | undefined>;
}

export class Subscriptions {
  /** Set by the assembly. Feeds hear of the same fields. */
  feeds?: FeedServer;
  readonly #bySoul = new Map<string, Map<Connection, Interest>>();
  readonly #souls = new SoulsBelow();
  readonly #byConnection = new Map<Connection, BoundedMap<string, Place>>();
  /** The nodes of the subscriptions that have left a connection's table. It hears of those, and of a few others. */
  readonly #overflows = new Map<Connection, NameFilter>();

  constructor(
    private readonly sender: Sender,
    private readonly paths: ReturnPaths,
  ) {}

  add(given: Place, connection: Connection): void {
    if (!connection.open) return;
    let own = this.#byConnection.get(connection);
    if (!own) {
      own = new BoundedMap(TABLE_SIZES.subscriptionsPerConnection, (_, lost: Place) =>
        this.#overflow(lost, connection),
      );
      this.#byConnection.set(connection, own);
    }
    if (own.get(nameOf(given))) return;
    const place = { soul: detached(given.soul), key: given.key };
    const name = nameOf(place);
    own.set(name, place, weightOf(name));
    const interests = this.#bySoul.get(place.soul) ?? new Map<Connection, Interest>();
    const interest = interests.get(connection) ?? { keys: new Set() };
    interest.keys.add(place.key);
    if (!interests.size) this.#souls.add(place.soul);
    this.#bySoul.set(place.soul, interests.set(connection, interest));
  }

  remove(connection: Connection): void {
    for (const [, place] of this.#byConnection.get(connection)?.entries() ?? [])
      this.#drop(place, connection);
    this.#byConnection.delete(connection);
    this.#overflows.delete(connection);
  }

  /** Whether anyone is subscribed to a node, or to a key of it. */
  has(soul: string): boolean {
    if (this.feeds?.table.has(soul)) return true;
    return this.#bySoul.has(soul) || [...this.#overflows.values()].some((souls) => souls.mayHave(soul));
  }

  /** Whether anyone may have to hear of a field. */
  awaits(field: Field): boolean {
    return isErasure(field) || this.has(field.soul);
  }

  /** The connections whose subscriptions are not all among `places`. */
  unlisted(): Connection[] {
    return [...this.#overflows.keys()];
  }

  /** Every place that anyone is subscribed to. */
  places(): Place[] {
    return [...this.#bySoul].flatMap(([soul, interests]) => {
      const keys = new Set([...interests.values()].flatMap((interest) => [...interest.keys]));
      return keys.has(undefined) ? { soul } : [...keys].map((key) => ({ soul, key }));
    });
  }

  /** Picks subscribers who have not been asked for a place yet. Each may hold writes that it made while it was away. */
  takeUnasked({ soul, key }: Place, count: number, except: Connection): Connection[] {
    const picked: Connection[] = [];
    for (const [connection, interest] of this.#bySoul.get(soul) ?? []) {
      const { keys, asked } = interest;
      const mayHave = key === undefined || keys.has(key) || keys.has(undefined);
      if (connection === except || !mayHave || asked?.has(undefined) || asked?.has(key)) continue;
      if ((asked?.size ?? 0) > keys.size) continue;
      interest.asked = (asked ?? new Set()).add(key);
      if (picked.push(connection) >= count) break;
    }
    return picked;
  }

  /** Sends new fields to their subscribers, whose answers go back along `path`. */
  publish(fields: readonly Field[], from?: Connection, path?: ReturnPath, served?: Connection): void {
    const wanted = new Map<Connection, Field[]>();
    const give = (field: Field, connection: Connection): void => {
      if (connection === from || connection === served || connection.session.copies) return;
      const own = wanted.get(connection);
      if (!own) wanted.set(connection, [field]);
      else if (own.at(-1) !== field) own.push(field);
    };
    for (const field of fields) {
      this.feeds?.hear(field);
      for (const [connection, { keys }] of this.#bySoul.get(field.soul) ?? [])
        if (keys.has(undefined) || keys.has(field.key)) give(field, connection);
      const erases = isErasure(field);
      for (const soul of erases ? this.#souls.of(field) : [])
        for (const connection of this.#bySoul.get(soul)?.keys() ?? []) give(field, connection);
      // A filter cannot say what it has below a node.
      for (const [connection, souls] of this.#overflows)
        if (erases || souls.mayHave(field.soul)) give(field, connection);
    }
    if (!wanted.size) return;
    const id = newId();
    if (path) this.paths.add(id, path);
    const ok = path?.wantsAcks ? { '@': ACKS_WANTED, '/': wanted.size } : undefined;
    const updateOf = (own: Field[]): Message => ({ '#': id, put: toGraph(own), ok });
    let whole: Message | undefined;
    for (const [connection, own] of wanted) {
      const isWhole = own.length === fields.length;
      const update = isWhole ? (whole ??= updateOf(own)) : updateOf(own);
      void this.sender.send(update, connection);
    }
  }

  #overflow(place: Place, connection: Connection): void {
    const souls = this.#overflows.get(connection) ?? new NameFilter();
    souls.add(place.soul);
    this.#overflows.set(connection, souls);
    this.#drop(place, connection);
  }

  #drop({ soul, key }: Place, connection: Connection): void {
    const interests = this.#bySoul.get(soul);
    const keys = interests?.get(connection)?.keys;
    if (keys?.delete(key) && !keys.size) interests?.delete(connection);
    if (!interests?.size && this.#bySoul.delete(soul)) this.#souls.delete(soul);
  }
}
