/** Decides what each connection may be sent of an owner's protected data. */
import { isPublicKey } from '../../crypto/signatures';
import { plainValue } from '../../pipeline/envelope';
import { isNaturalPointer, type Field } from '../../pipeline/field';
import { isProtectable, isProtected } from '../../pipeline/read';
import { isRecordSoul, protectionsSoul, type Reading } from '../../pipeline/records';
import { locate, ownerOf, pathOf } from '../../policy/location';
import { TIMELESS } from '../../policy/match';
import { CertifyError } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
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

/** Each answer is for an untrusted connection, and is valid once `reading` has loaded. */
export class ReadGate {
  /** Something is kept from a connection only because the owner's protections are not known yet. */
  readonly onUnsure = new Hook<[owner: string, Connection]>();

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

  /** Refuses a read by its place alone, so that the answer does not show whether anything is there. */
  refusalOfRead(
    { '#': soul, '.': key }: Query,
    connection: Connection,
    reading: Reading,
  ): CertifyError | undefined {
    const { session } = connection;
    const owner = protectorOf(soul);
    if (!owner || typeof soul !== 'string' || owner === session.reader || !this.guards(owner, reading))
      return undefined;
    const location = typeof key === 'string' && key ? locate(soul, key) : undefined;
    const place = location?.full ?? pathOf(soul);
    if (!place) return undefined;
    return this.#refusalAt(owner, place, connection, reading, () => {
      const access = new Access(session, owner, this.clock.now(), reading);
      return location ? access.refusalOfField(location, TIMELESS, true) : access.refusalOfNode(place);
    });
  }

  /** The fields that a connection may not be sent, each with the reason. */
  refusalsOf(fields: readonly Field[], connection: Connection, reading: Reading): Map<Field, CertifyError> {
    const { session } = connection;
    const refusals = new Map<Field, CertifyError>();
    const accesses = new Map<string, Access>();
    const lists = new OpenLists(this.watches, reading);
    for (const field of fields) {
      const { soul, key, state } = field;
      const owner = protectorOf(soul);
      if (!owner || owner === session.reader) continue;
      const location = locate(soul, key);
      const refusal = this.#refusalAt(owner, location.full, connection, reading, () => {
        const value = plainValue(field.value);
        if (lists.includes(field, value)) return undefined;
        const access = accesses.get(owner) ?? new Access(session, owner, this.clock.now(), reading);
        accesses.set(owner, access);
        const naturalPointer = isNaturalPointer(field, value);
        const moment = naturalPointer ? TIMELESS : { earliest: state, latest: state };
        return access.refusalOfField(location, moment, naturalPointer);
      });
      if (refusal) refusals.set(field, refusal);
    }
    return refusals;
  }

  /** What may be protected, for all that this relay knows, goes only to those who could read it if it were. */
  #refusalAt(
    owner: string,
    location: string,
    connection: Connection,
    reading: Reading,
    refusalIfProtected: () => CertifyError | undefined,
  ): CertifyError | undefined {
    if (isProtected(this.watches, owner, location)) return refusalIfProtected();
    const isOpen = !isProtectable(location) || this.certainty.isSure(owner, reading);
    if (isOpen || !refusalIfProtected()) return undefined;
    if (!reading.loading.length) this.onUnsure.call(owner, connection);
    return UNSURE;
  }
}
