/**
 * Serves other plugin peers' watches. An ordinary read would be passed to other clients, whose "not found"
 * would then look like this peer's own.
 */
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import { isPublicKey } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import { protectionsSoul, whenLoaded, type Reading } from '../../pipeline/records';
import { isListPart } from '../../pipeline/records/kinds';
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
import { blockerOf, protectorOf, type ReadGate } from '../reads/read-gate';
import type { Sender } from '../reads/sender';
import { toGraph } from '../wire/graph';
import { newId, type Message } from '../wire/message';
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
    private readonly gate: ReadGate,
    private readonly sender: Sender,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  async serve(request: Message, place: Place, connection: Connection): Promise<void> {
    const release = this.watches.hold();
    try {
      await this.#load(request, place, connection);
      const isWithheld = (reading: Reading): boolean => this.#isWithheld(place, connection, reading);
      if (await whenLoaded(this.watches, isWithheld)) this.#withhold(request, connection);
      else this.#answer(request, { ...place, connection });
    } catch (thrown) {
      connection.answer({ '#': request['#'] }, asRefusal(thrown));
    } finally {
      release();
    }
  }

  /** Keeps the places that others rely on among this peer's own watches. */
  useWatches(): void {
    for (const subscriptions of this.#bySoul.values())
      for (const subscription of subscriptions) this.watches.open(subscription);
  }

  /** Those who watch a field's place. */
  of(field: Field): Connection[] {
    return this.#covering(field).map(({ connection }) => connection);
  }

  /** Sends a new field to those who watch it. */
  publish(field: Field, from: Connection | undefined): void {
    for (const subscription of this.#covering(field))
      if (subscription.connection !== from) this.#send({ put: toGraph([field]) }, subscription);
  }

  /** This peer no longer keeps a place current, so nobody may rely on it to. */
  end({ soul, key }: Place): void {
    for (const subscription of this.#bySoul.get(soul) ?? [])
      if (subscription.key === key) this.#cancel(subscription);
  }

  remove(connection: Connection): void {
    for (const [, subscription] of this.#byConnection.get(connection)?.entries() ?? [])
      this.#drop(subscription);
    this.#byConnection.delete(connection);
  }

  #covering({ soul, key }: Field): Subscription[] {
    const subscriptions = this.#bySoul.get(soul);
    return subscriptions ? [...subscriptions].filter((each) => (each.key ?? key) === key) : [];
  }

  async #load(request: Message, place: Place, connection: Connection): Promise<void> {
    const { watches, clock, settings } = this;
    const { wave, namedBy } = isRecord(request.watch) ? request.watch : ({} as Record<string, unknown>);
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
  }

  /** A part of a list is not given, because it would be taken for the whole. */
  #isWithheld(place: Place, connection: Connection, reading: Reading): boolean {
    const { soul, key } = place;
    if (connection.trusted || !(protectorOf(soul) ?? blockerOf(soul))) return false;
    if (this.gate.refusalOfRead({ '#': soul, '.': key }, connection, reading, true)) return true;
    const entries = key === undefined ? fieldsOf(this.holdings, place).filter(isListPart) : [];
    return (
      this.gate.refusalsOf(
        entries.filter((entry) => isPublicKey(entry.key)),
        connection,
        reading,
        place,
      ).size > 0
    );
  }

  #withhold({ '#': id }: Message, connection: Connection): void {
    connection.session.withheld = true;
    connection.transport.send({ '#': newId(), '@': id, withheld: true });
  }

  #answer({ '#': id }: Message, wanted: Subscription): void {
    const subscription = wanted.connection.open ? this.#subscribe(wanted) : wanted;
    const fields = fieldsOf(this.holdings, subscription);
    for (let at = 0; at === 0 || at < fields.length; at += FIELDS_PER_ANSWER) {
      const put = fields.length ? toGraph(fields.slice(at, at + FIELDS_PER_ANSWER)) : undefined;
      const more = at + FIELDS_PER_ANSWER < fields.length;
      this.#send({ '@': id, put, '%': more ? 1 : undefined }, subscription);
    }
  }

  /** A subscriber who misses an update is told to ask again, and so learns that the place is withheld. */
  #send(message: Message, subscription: Subscription): void {
    const { connection } = subscription;
    void this.sender.post({
      message: { '#': newId(), ...message },
      to: connection,
      contents: 'held',
      watched: subscription,
      onWithheld: message['@'] ? undefined : () => this.#cancel(subscription),
      carry: (cleared) => connection.transport.send(cleared),
    });
  }

  /** An owner who has just logged in asks before their proof has arrived, and would find a protected list empty. */
  async #awaitProof({ soul }: Place, { session }: Connection): Promise<void> {
    const owner = protectorOf(soul) ?? blockerOf(soul);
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

  #subscribe(subscription: Subscription): Subscription {
    const { connection, soul } = subscription;
    const name = nameOf(subscription);
    const own =
      this.#byConnection.get(connection) ??
      new BoundedMap(TABLE_SIZES.watchesPerConnection, (_, lost: Subscription) => this.#cancel(lost));
    this.#byConnection.set(connection, own);
    const known = own.get(name);
    if (known) return known;
    own.set(name, subscription, weightOf(name));
    this.#bySoul.set(soul, (this.#bySoul.get(soul) ?? new Set()).add(subscription));
    return subscription;
  }

  /** The subscriber asks again in a while, if it still needs the place. */
  #cancel(subscription: Subscription): void {
    const { connection, soul } = subscription;
    if (!this.#bySoul.get(soul)?.has(subscription)) return;
    const name = nameOf(subscription);
    this.#byConnection.get(connection)?.delete(name);
    this.#drop(subscription);
    connection.tell({ op: 'forget', name });
  }

  #drop(subscription: Subscription): void {
    const others = this.#bySoul.get(subscription.soul);
    others?.delete(subscription);
    if (!others?.size) this.#bySoul.delete(subscription.soul);
  }
}
