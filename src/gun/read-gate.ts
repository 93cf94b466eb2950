/** Decides what an untrusted connection may see. */
import { isPublicKey } from '../crypto/signatures';
import { plainValue } from '../pipeline/envelope';
import { isNaturalLink, linkOf, type Field } from '../pipeline/field';
import { isProtected } from '../pipeline/read';
import { isListEntry, isRecordSoul, protectionsSoul, type Reading } from '../pipeline/records';
import { locate, ownerOf, pathOf, type Location } from '../policy/location';
import { TIMELESS, type Moment } from '../policy/match';
import { CertifyError } from '../support/errors';
import type { Connection } from './connection';
import { readGraph, toGraph } from './graph';
import type { Guard } from './guard';
import type { Message, Query } from './internals';
import type { Watch } from './watches';

export const ANONYMOUS = new CertifyError(
  'not-logged-in',
  'This data is protected. Log in, and present a certificate.',
);

/** What one connection may read of one owner's graph, at this moment. */
export interface Access {
  refusalOfField(location: Location, moment: Moment, naturalLink: boolean): CertifyError | undefined;
  refusalOfNode(path: string): CertifyError | undefined;
}

/** A browser has no URL, so nobody can prove a key to it. */
const NO_ACCESS: Access = { refusalOfField: () => ANONYMOUS, refusalOfNode: () => ANONYMOUS };

export class ReadGate {
  constructor(private readonly guard: Guard) {}

  /** The owner of a soul, if they protect anything from this connection. Valid once `reading` has loaded. */
  protector(soul: unknown, { session }: Connection, reading: Reading): string | undefined {
    if (typeof soul !== 'string') return undefined;
    const owner = ownerOf(soul);
    if (!isPublicKey(owner) || owner === session.reader || isRecordSoul(soul)) return undefined;
    const protections = protectionsSoul(owner);
    reading.watch(protections);
    return this.guard.watches.has(protections) ? owner : undefined;
  }

  /** Refuses a read by its place alone, so that the answer does not show whether anything is there. */
  refusalOf(
    { '#': soul, '.': key }: Query,
    connection: Connection,
    reading: Reading,
  ): CertifyError | undefined {
    const { watches, serving } = this.guard;
    const owner = this.protector(soul, connection, reading);
    if (!owner || typeof soul !== 'string') return undefined;
    const location = typeof key === 'string' && key ? locate(soul, key) : undefined;
    const place = location?.full ?? pathOf(soul);
    if (!place || !isProtected(watches, owner, place)) return undefined;
    const access = serving?.access(connection.session, owner, reading) ?? NO_ACCESS;
    return location ? access.refusalOfField(location, TIMELESS, true) : access.refusalOfNode(place);
  }

  /** Returns the message itself, a copy with less in it, or nothing. */
  clear(message: Message, connection: Connection, reading: Reading): Message | undefined {
    const { put, get } = message;
    if (get && !message.watch) {
      // A passed-on read shows which keys exist, and carries a hash of its answer.
      if (this.refusalOf(get, connection, reading)) return undefined;
      const telling = typeof get['#'] !== 'string' || this.protector(get['#'], connection, reading);
      return telling && message['##'] ? { ...message } : message;
    }
    const souls = Object.keys(put ?? {}).filter((soul) => this.protector(soul, connection, reading));
    if (!souls.length || reading.loading.length) return message;

    const { fields, empty, unreadable } = readGraph(put);
    const refusals = this.#refusals(fields, new Set(souls), connection, reading);
    if (reading.loading.length || (!refusals.size && !unreadable.length)) return message;
    this.#noteWithheld(refusals, connection, !message['@']);
    const allowed = fields.filter((field) => !refusals.has(field));
    if (allowed.length) return { ...message, put: toGraph(allowed, empty) };
    return message['@'] && !message['%'] ? { '@': message['@'] } : undefined;
  }

  #refusals(
    fields: Field[],
    souls: Set<string>,
    { session }: Connection,
    reading: Reading,
  ): Map<Field, CertifyError> {
    const { watches, serving } = this.guard;
    const refusals = new Map<Field, CertifyError>();
    const accesses = new Map<string, Access>();
    for (const field of fields) {
      const { soul, key, state } = field;
      const owner = souls.has(soul) ? ownerOf(soul) : undefined;
      const location = locate(soul, key);
      if (!owner || !isProtected(watches, owner, location.full)) continue;
      const value = plainValue(field.value);
      // Peers need an owner's blocklists to judge writes.
      const isListed = ({ namedBy, key: only }: Watch): unknown =>
        namedBy && (only ? linkOf(value) : isListEntry(key, value));
      if (watches.covering(field).some(isListed)) continue;
      const access = accesses.get(owner) ?? serving?.access(session, owner, reading) ?? NO_ACCESS;
      accesses.set(owner, access);
      const naturalLink = isNaturalLink(field, value);
      const refusal = access.refusalOfField(
        location,
        naturalLink ? TIMELESS : { earliest: state, latest: state },
        naturalLink,
      );
      if (refusal) refusals.set(field, refusal);
    }
    return refusals;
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
