/**
 * Serves other plugin peers' watches. An ordinary read would be passed to other clients, whose "not found"
 * would then look like this peer's own.
 */
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import { isPublicKey } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import { protectionsSoul, whenLoaded } from '../../pipeline/records';
import { standingOf } from '../../pipeline/standing';
import { BoundedMap } from '../../support/bounded-map';
import { asRefusal } from '../../support/errors';
import { isRecord, textOf } from '../../support/json';
import { TABLE_SIZES } from '../../support/table-sizes';
import { within } from '../clock';
import type { Connection } from '../connections/connection';
import { fieldsOf } from '../held';
import type { Clock, Holdings, Place } from '../host';
import type { Settings } from '../options';
import { protectorOf } from '../reads/read-gate';
import type { Sender } from '../reads/sender';
import { toGraph } from '../wire/graph';
import type { Message } from '../wire/message';
import { nameOf, weightOf } from './watch';
import type { Watches } from './watches';

const FIELDS_PER_ANSWER = 128;

interface Subscription extends Place {
  connection: Connection;
}

export class Subscribers {
  readonly #bySoul = new Map<string, Set<Subscription>>();
  readonly #byConnection = new Map<Connection, BoundedMap<string, Subscription>>();

  constructor(
    private readonly holdings: Holdings,
    private readonly watches: Watches,
    private readonly certificates: Certificates,
    private readonly sender: Sender,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  async serve(request: Message, place: Place, connection: Connection): Promise<void> {
    const { holdings, watches, sender, clock, settings } = this;
    const { wave, namedBy } = isRecord(request.watch) ? request.watch : ({} as Record<string, unknown>);
    try {
      const grant = await this.#verify(namedBy);
      const isNew = !watches
        .covering({ soul: place.soul, key: place.key ?? '' })
        .some((watch) => watch.wave === wave);
      watches.open(place, textOf(wave)?.slice(0, 32));
      if (grant) await this.#markLists(grant);
      const watch = watches.open(place);
      await watch?.reading;
      const review = watches.kinds.reviewOf(place.soul);
      if (review) await within(clock, settings.lookupTimeout / 2, review);
      // A relay needs what this one's trusted peers know too. If the question has come round a ring, they are waiting for this one.
      const isRelay = connection.trusted || connection.session.saysRelay;
      if (isRelay && isNew) await within(clock, settings.lookupTimeout / 2, watch?.loading);
      if (!isRelay && connection.session.proving) await this.#awaitProof(place, connection);
    } catch (thrown) {
      return connection.answer({ '#': request['#'] }, asRefusal(thrown));
    }
    if (connection.open) this.#subscribe({ ...place, connection });
    const fields = fieldsOf(holdings, place);
    for (let at = 0; at === 0 || at < fields.length; at += FIELDS_PER_ANSWER) {
      const put = fields.length ? toGraph(fields.slice(at, at + FIELDS_PER_ANSWER)) : undefined;
      const more = at + FIELDS_PER_ANSWER < fields.length;
      void sender.send({ '@': request['#'], put, '%': more ? 1 : undefined }, connection);
    }
  }

  /** Those who watch a field's place. */
  of({ soul, key }: Field): Connection[] {
    const subscriptions = this.#bySoul.get(soul);
    if (!subscriptions) return [];
    return [...subscriptions].filter((each) => (each.key ?? key) === key).map(({ connection }) => connection);
  }

  /** Sends a new field to those who watch it. */
  publish(field: Field, from: Connection | undefined): void {
    for (const connection of this.of(field))
      if (connection !== from) void this.sender.send({ put: toGraph([field]) }, connection);
  }

  /** This peer no longer keeps a place current, so nobody may rely on it to. */
  end(name: string, { soul, key }: Place): void {
    for (const subscription of this.#bySoul.get(soul) ?? []) {
      if (subscription.key !== key) continue;
      this.#byConnection.get(subscription.connection)?.delete(name);
      this.#cancel(name, subscription);
    }
  }

  remove(connection: Connection): void {
    for (const [, subscription] of this.#byConnection.get(connection)?.entries() ?? [])
      this.#drop(subscription);
    this.#byConnection.delete(connection);
  }

  /** An owner who has just logged in asks before their proof has arrived, and would find a protected list empty. */
  async #awaitProof({ soul }: Place, { session }: Connection): Promise<void> {
    const owner = protectorOf(soul);
    if (!owner) return;
    await this.watches.storedOnly.watch(protectionsSoul(owner));
    if (this.watches.has(protectionsSoul(owner))) await session.proving;
  }

  async #verify(given: unknown): Promise<Grant | undefined> {
    const { certificates } = this;
    if (!isRecord(given) || !isPublicKey(given.owner) || typeof given.text !== 'string') return undefined;
    return certificates.verify(certificates.parse(given.text), given.owner);
  }

  /** Judging a certificate marks the lists that it names, once the pointers on the way to them are at hand. */
  #markLists(grant: Grant): Promise<void> {
    return whenLoaded(this.watches.storedOnly, (reading) => {
      for (const action of ['write', 'read'] as const) standingOf(grant, '', action, reading);
    });
  }

  #subscribe(subscription: Subscription): void {
    const { connection, soul } = subscription;
    const name = nameOf(subscription);
    const budget = connection.trusted ? TABLE_SIZES.watches : TABLE_SIZES.watchesPerClient;
    const own =
      this.#byConnection.get(connection) ??
      new BoundedMap(budget, (old, lost: Subscription) => this.#cancel(old, lost));
    this.#byConnection.set(connection, own);
    if (own.get(name)) return;
    own.set(name, subscription, weightOf(name));
    this.#bySoul.set(soul, (this.#bySoul.get(soul) ?? new Set()).add(subscription));
  }

  #cancel(name: string, subscription: Subscription): void {
    this.#drop(subscription);
    subscription.connection.tell({ op: 'forget', name });
  }

  #drop(subscription: Subscription): void {
    const others = this.#bySoul.get(subscription.soul);
    others?.delete(subscription);
    if (!others?.size) this.#bySoul.delete(subscription.soul);
  }
}
