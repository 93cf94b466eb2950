/** Decides what each connection may be sent of an owner's protected data. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import { isErasure, plainValue } from '../../pipeline/envelope';
import { isNaturalPointer, pointerOf, type Field } from '../../pipeline/field';
import { isProtectable, isProtected, isWhollyProtected } from '../../pipeline/read';
import { isRecordSoul, protectionsSoul, Reading, recordSouls } from '../../pipeline/records';
import { isListPart } from '../../pipeline/records/kinds';
import { locate, ownerOf, pathOf } from '../../policy/location';
import { TIMELESS } from '../../policy/match';
import { CertifyError } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Clock, Place } from '../host';
import type { Watches } from '../records/watches';
import type { Query } from '../wire/message';
import { Access } from './access';
import type { Certainty } from './certainty';
import { OpenLists } from './open-lists';

const UNSURE = new CertifyError(
  'unavailable',
  'This relay has not heard from its peers what the owner protects. Try again, or tell its operator to check "peers".',
);

/** An update is cleared for each of its subscribers in a row. */
let latest: { soul: string; protector?: string } = { soul: '' };

/** The owner whose protections bear on a soul. */
export function protectorOf(soul: unknown): string | undefined {
  if (typeof soul !== 'string') return undefined;
  if (soul === latest.soul) return latest.protector;
  const owner = ownerOf(soul);
  latest = { soul, protector: isPublicKey(owner) && !isRecordSoul(soul) ? owner : undefined };
  return latest.protector;
}

/** The owner whose blocklist for all certificates a soul is. Of the records it alone can be protected, by `'*'`. */
export function blockerOf(soul: unknown): string | undefined {
  const owner = typeof soul === 'string' && soul.endsWith('/blocked') ? ownerOf(soul) : undefined;
  return isPublicKey(owner) && soul === recordSouls(owner).blocked ? owner : undefined;
}

/** Something of an owner's has been kept from a connection. */
export interface Withholding {
  owner: string;
  connection: Connection;
  /** This relay could not tell whether the connection may have it. */
  isUnknown: boolean;
  /** The connection's certificates that could not be used. */
  suspended: readonly Grant[];
}

/** Each answer is for an untrusted connection, and is valid once `reading` has loaded. */
export class ReadGate {
  readonly onWithheld = new Hook<[Withholding]>();

  constructor(
    private readonly watches: Watches,
    private readonly certainty: Certainty,
    private readonly clock: Clock,
  ) {}

  /** Whether anything of an owner's graph may have to be kept from strangers. */
  guards(owner: string, reading: Reading): boolean {
    const protections = protectionsSoul(owner);
    reading.watch(protections);
    return !this.certainty.isSure(owner, reading) || this.watches.has(protections);
  }

  /** A late answer from a trusted peer may be the reader's removal, so it is waited for. */
  accessOf({ session }: Connection, owner: string, { loading }: Reading): Access {
    return new Access(session, owner, this.clock.now(), new Reading(this.watches.answered, loading));
  }

  /** Refuses a read by its place alone, so that the answer does not show whether anything is there. */
  refusalOfRead(
    { '#': soul, '.': key }: Query,
    connection: Connection,
    reading: Reading,
    isWatch = false,
  ): CertifyError | undefined {
    const owner = protectorOf(soul) ?? blockerOf(soul);
    if (!owner || typeof soul !== 'string' || owner === connection.session.reader) return undefined;
    const isWatchedKey = isWatch && typeof key === 'string';
    if (blockerOf(soul)) return isWatchedKey ? undefined : this.#refusalOfBlocks(owner, connection, reading);
    if (!this.guards(owner, reading)) return undefined;
    const location = typeof key === 'string' && key ? locate(soul, key) : undefined;
    const place = location?.full ?? pathOf(soul);
    if (!place) return undefined;
    const lists = new OpenLists(this.watches, reading);
    const accessTo = (): Access => this.accessOf(connection, owner, reading);
    return this.#refusalAt(owner, place, connection, reading, accessTo, (access) => {
      if (
        isWatch &&
        (isWatchedKey ? lists.isWatchable({ soul, key }, access) : lists.isListable(soul, access))
      )
        return undefined;
      return location ? access.refusalOfField(location, TIMELESS, true) : access.refusalOfNode(place);
    });
  }

  /** The fields that a connection may not be sent, each with the reason. `watched` is its watch that they are for. */
  refusalsOf(
    fields: readonly Field[],
    connection: Connection,
    reading: Reading,
    watched?: Place,
  ): Map<Field, CertifyError> {
    const refusals = new Map<Field, CertifyError>();
    const accesses = new Map<string, Access>();
    const accessTo = (owner: string): Access =>
      accesses.get(owner) ?? accesses.set(owner, this.accessOf(connection, owner, reading)).get(owner)!;
    const lists = new OpenLists(this.watches, reading);
    for (const field of fields) {
      const { soul, key, state } = field;
      const owner = protectorOf(soul) ?? blockerOf(soul);
      if (!owner || owner === connection.session.reader) continue;
      const location = locate(soul, key);
      const refusalIfProtected = (access: Access): CertifyError | undefined => {
        const value = plainValue(field.value);
        if (watched && isOpenToWatch(field, value, watched, lists, access)) return undefined;
        // Whoever may follow the way through a place may hear that it is closed.
        const naturalPointer = isNaturalPointer(field, value) || isErasure(field);
        const moment = naturalPointer ? TIMELESS : { earliest: state, latest: state };
        return access.refusalOfField(location, moment, naturalPointer);
      };
      const refusal = blockerOf(soul)
        ? this.refusalOfRead({ '#': soul, '.': watched?.key }, connection, reading, watched !== undefined)
        : this.#refusalAt(owner, location.full, connection, reading, accessTo, refusalIfProtected);
      if (refusal) refusals.set(field, refusal);
    }
    return refusals;
  }

  /** Other relays wait for this list to judge a write, so it does not wait for them in turn. */
  #refusalOfBlocks(owner: string, connection: Connection, reading: Reading): CertifyError | undefined {
    new Reading(this.watches.storedOnly, reading.loading).watch(protectionsSoul(owner));
    if (!isWhollyProtected(this.watches, owner)) return undefined;
    const access = this.accessOf(connection, owner, reading);
    return access.usable.length ? undefined : this.#withhold(access.refusal, access, connection, reading);
  }

  /** What may be protected, for all that this relay knows, goes only to those who could read it if it were. */
  #refusalAt(
    owner: string,
    location: string,
    connection: Connection,
    reading: Reading,
    accessTo: (owner: string) => Access,
    refusalIfProtected: (access: Access) => CertifyError | undefined,
  ): CertifyError | undefined {
    const isKnown = isProtected(this.watches, owner, location);
    if (!isKnown && (!isProtectable(location) || this.certainty.isSure(owner, reading))) return undefined;
    const access = accessTo(owner);
    const refusal = refusalIfProtected(access);
    return refusal && this.#withhold(isKnown ? refusal : UNSURE, access, connection, reading);
  }

  #withhold(
    refusal: CertifyError,
    { owner, suspended }: Access,
    connection: Connection,
    reading: Reading,
  ): CertifyError {
    if (!reading.loading.length)
      this.onWithheld.call({ owner, connection, isUnknown: refusal === UNSURE, suspended });
    return refusal;
  }
}

/** Of a list's node a watch gets only the entries, and on the way to one only the pointers. */
function isOpenToWatch(
  field: Field,
  value: unknown,
  watched: Place,
  lists: OpenLists,
  access: Access,
): boolean {
  if (isErasure(field) && watched.key !== undefined && lists.mayCloseList(field)) return true;
  if (pointerOf(value)) return watched.key !== undefined && lists.isOnTheWay(field);
  if (!isPublicKey(field.key) || !isListPart(field)) return false;
  return watched.key === undefined ? lists.isListable(field.soul, access) : lists.isWatchable(field, access);
}
