/** The one way out for data. Answers, subscriptions, broadcasts and copies for other relays all pass here. */
import type { Field } from '../../pipeline/field';
import { isProtected } from '../../pipeline/read';
import { protectionsSoul, Reading } from '../../pipeline/records';
import { locate, ownerOf } from '../../policy/location';
import { asRefusal, CertifyError, report } from '../../support/errors';
import { within } from '../clock';
import type { Connection } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Clock, Place, Role } from '../host';
import type { Settings } from '../options';
import type { Watches } from '../records/watches';
import { isPrivateSoul, readGraph, toGraph } from '../wire/graph';
import { newId, type Message } from '../wire/message';
import type { Certainty } from './certainty';
import type { ProtectionsAhead } from './protections-ahead';
import { blockerOf, protectorOf, type ReadGate } from './read-gate';

/** Messages that may wait, per untrusted connection, for an owner's protections to load. */
const MAX_DEFERRED = 20_000;
const TOO_MANY_WAITING = new CertifyError(
  'unavailable',
  'Too many answers are waiting for records. Try again.',
);

/** A message on its way to one peer. */
export interface Parcel {
  message: Message;
  to: Connection;
  /** Whether this process wrote its fields, or passes on what it holds. */
  contents: 'own' | 'held';
  /** The place of the watch that it is for, and what to do if any of it is kept back. */
  watched?: Place;
  onWithheld?: () => void;
  /** Sends what was cleared: the message itself, or a copy with less in it. */
  carry: (cleared: Message) => void;
}

export class Sender {
  constructor(
    private readonly gate: ReadGate,
    private readonly watches: Watches,
    private readonly certainty: Certainty,
    private readonly ahead: ProtectionsAhead,
    private readonly connections: Connections,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly settings: Pick<Settings, 'lookupTimeout' | 'identity'>,
  ) {}

  /** Sends one of the plugin's own messages. Returns a promise while it waits for an owner's protections. */
  send(message: Message, to: Connection, contents: Parcel['contents'] = 'held'): Promise<void> | undefined {
    message['#'] ??= newId();
    return this.post({ message, to, contents, carry: (cleared) => to.transport.send(cleared) });
  }

  post(parcel: Parcel): Promise<void> | undefined {
    // A read of one of this peer's private nodes brings nothing else with it.
    for (const soul in parcel.message.put) if (isPrivateSoul(soul)) return void this.#leave(parcel, [], []);
    if (parcel.to.trusted) return this.#toTrusted(parcel);
    if (parcel.to.dropIfDeaf()) return undefined;
    const reading = new Reading(this.watches);
    const leave = parcel.message.get ? this.#clearRead(parcel, reading) : this.#clearData(parcel, reading);
    if (reading.loading.length) return this.#defer(parcel, reading.loading);
    leave();
    return undefined;
  }

  hasProtected(fields: readonly Field[]): boolean {
    return fields.some((field) => this.#isProtected(field));
  }

  /** A passed-on read shows which keys exist, and carries a hash of its answer. */
  #clearRead({ message, to, carry }: Parcel, reading: Reading): () => void {
    const query = message.get!;
    if (this.gate.refusalOfRead(query, to, reading)) return () => undefined;
    const owner = protectorOf(query['#']);
    const isTelling = typeof query['#'] !== 'string' || (owner && this.gate.guards(owner, reading));
    return () => carry(isTelling && message['##'] ? { ...message, '##': undefined } : message);
  }

  #clearData(parcel: Parcel, reading: Reading): () => void {
    const { message, to } = parcel;
    const owners = ownersIn(message);
    const isGuarded = owners.filter((owner) => this.gate.guards(owner, reading)).length > 0;
    if (reading.loading.length) return () => undefined;
    for (const owner of owners) this.certainty.remember(owner);
    if (!isGuarded && !Object.keys(message.put ?? {}).some(blockerOf)) return () => parcel.carry(message);
    const { fields, empty, unreadable } = readGraph(message.put);
    const refusals = this.gate.refusalsOf(fields, to, reading, parcel.watched);
    return () => {
      if (refusals.size) {
        this.#noteWithheld(refusals, to, !message['@']);
        parcel.onWithheld?.();
      }
      const allowed = fields.filter((field) => !refusals.has(field));
      this.#leave(parcel, allowed, refusals.size || unreadable.length ? empty : undefined);
    };
  }

  /** A trusted peer may have protected data, but never without its protection. */
  #toTrusted(parcel: Parcel): Promise<void> | undefined {
    const owners = ownersIn(parcel.message);
    // The only peer that could tell of more protections has them already.
    const hasOthers = (): boolean => this.connections.trusted().some((other) => other !== parcel.to);
    const release = this.watches.hold();
    const loads = owners.flatMap((owner) => {
      const watch = this.watches.open({ soul: protectionsSoul(owner) });
      return (watch?.loading && (hasOthers() ? watch.loading : watch.reading)) ?? [];
    });
    if (!loads.length) {
      release();
      return void this.#leaveForTrusted(parcel, owners);
    }
    // This peer's own write goes to the relay that it named even if its storage does not answer.
    const loaded =
      parcel.contents === 'own'
        ? within(this.clock, this.settings.lookupTimeout, Promise.allSettled(loads))
        : Promise.all(loads);
    return loaded
      .then(() => this.#leaveForTrusted(parcel, owners), this.#refuse(parcel))
      .catch(report)
      .finally(release);
  }

  #leaveForTrusted(parcel: Parcel, owners: string[]): void {
    const { message, to, contents } = parcel;
    if (!owners.some((owner) => this.watches.has(protectionsSoul(owner)))) return parcel.carry(message);
    const { fields, empty } = readGraph(message.put);
    const allowed = fields.filter(
      (field) => contents === 'own' || !this.#isProtected(field) || this.#mayPassOn(field, to),
    );
    this.#leave(parcel, allowed, allowed.length < fields.length ? empty : undefined);
  }

  /** A stock relay serves everyone. And a reader's right to the data is no right to hand it to another relay. */
  #mayPassOn({ soul }: Field, to: Connection): boolean {
    const isKeeper = this.role.serves() || this.settings.identity || this.role.user()?.pub === ownerOf(soul);
    return Boolean(to.session.hasPlugin && isKeeper);
  }

  /** `empty` is given if the message has lost fields, and lists the empty nodes that its copy keeps. */
  #leave({ message, to, carry }: Parcel, allowed: Field[], empty?: string[]): void {
    const protectors = new Set(
      allowed.flatMap((field) => (this.#isProtected(field) ? ownerOf(field.soul)! : [])),
    );
    for (const owner of protectors) this.ahead.send(owner, to);
    if (!empty) carry(message);
    else if (allowed.length) carry({ ...message, '##': undefined, put: toGraph(allowed, empty) });
    else if (message['@'] && !message['%']) carry({ '#': newId(), '@': message['@'] });
  }

  #isProtected({ soul, key }: Field): boolean {
    const owner = protectorOf(soul);
    return owner !== undefined && isProtected(this.watches, owner, locate(soul, key).full);
  }

  #defer(parcel: Parcel, loading: Promise<void>[]): Promise<void> | undefined {
    const { to } = parcel;
    if (to.deferred >= MAX_DEFERRED) return void this.#refuse(parcel)(TOO_MANY_WAITING);
    to.deferred++;
    const release = this.watches.hold();
    return Promise.all(loading)
      .then(() => this.post(parcel), this.#refuse(parcel))
      .catch(report)
      .finally(() => {
        to.deferred--;
        release();
      });
  }

  /** A message could not be cleared. An answer's reader is refused, and an update's is reminded to ask for it. */
  #refuse({ message, to, onWithheld }: Parcel): (thrown: unknown) => void {
    return (thrown) => {
      if (message['@'] !== undefined) to.answer({ '#': message['@'] }, asRefusal(thrown));
      onWithheld?.();
      for (const owner of ownersIn(message))
        this.gate.onWithheld.call({ owner, connection: to, isUnknown: true, suspended: [] });
    };
  }

  /** Tells a reader, once, why a subscription that it had a right to has gone quiet. */
  #noteWithheld(refusals: Map<Field, CertifyError>, connection: Connection, isUpdate: boolean): void {
    const { session } = connection;
    session.withheld = true;
    for (const [{ soul }, { code, message }] of isUpdate ? refusals : []) {
      const owner = ownerOf(soul) ?? '';
      if (code === 'outside-policy' || code === session.told || !session.grants.has(owner)) continue;
      session.told = code;
      connection.tell({ op: 'withheld', owner, err: message });
    }
  }
}

function ownersIn({ put }: Message): string[] {
  const owners: string[] = [];
  for (const soul in put) {
    const owner = protectorOf(soul);
    if (owner && owners.at(-1) !== owner) owners.push(owner);
  }
  return owners;
}
