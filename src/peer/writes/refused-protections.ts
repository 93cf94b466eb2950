/** A peer that will not take a protection must not take the data that follows it, or it would serve that to anyone. */
import { plainValue } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { isProtectable } from '../../pipeline/read';
import { isProtectionsSoul, protectionsSoul } from '../../pipeline/records';
import { isWithin } from '../../policy/location';
import { BoundedMap, detached } from '../../support/bounded-map';
import type { CertifyError, Code } from '../../support/errors';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Connection, Session } from '../connections/connection';
import type { Place } from '../host';
import { nameOf, weightOf } from '../records/watch';
import type { Admitted } from './admitted';

/** The refusals that say nothing against the record itself. */
const THIS_PEERS_CHOICE: readonly Code[] = ['rate-limited', 'relay-policy', 'unavailable', 'future-dated'];
const MAX_RECORD = 256 * 1024;

export class RefusedProtections {
  readonly #bySession = new WeakMap<Session, BoundedMap<string, Required<Place> & { error: CertifyError }>>();

  /** Hears the refusal of any field. */
  note({ soul, key, value }: Partial<Field>, error: CertifyError, from: Connection | undefined): void {
    if (!from || !soul || !key || !isProtectionsSoul(soul) || !THIS_PEERS_CHOICE.includes(error.code)) return;
    if (typeof value !== 'string' || value.length > MAX_RECORD || !isTrue(value)) return;
    const refused =
      this.#bySession.get(from.session) ?? new BoundedMap(TABLE_SIZES.protectionsRefusedPerSession);
    this.#bySession.set(from.session, refused);
    const name = nameOf({ soul, key });
    refused.set(name, { soul: detached(soul), key: detached(key), error }, weightOf(name));
  }

  /** A protection has been taken after all. */
  clear(protection: Field, from: Connection | undefined): void {
    if (from) this.#bySession.get(from.session)?.delete(nameOf(protection));
  }

  refusalOf({ write }: Admitted, from: Connection | undefined): CertifyError | undefined {
    const refused = from && this.#bySession.get(from.session);
    if (!write || !refused || !isProtectable(write.location)) return undefined;
    const soul = protectionsSoul(write.owner);
    const covers = (path: string): boolean => path === '*' || isWithin(write.location, path);
    return refused.entries().find(([, record]) => record.soul === soul && covers(record.key))?.[1].error;
  }
}

/** The envelope has not been judged, so it may be past what can be parsed. */
function isTrue(envelope: string): boolean {
  try {
    return plainValue(envelope) === true;
  } catch {
    return false;
  }
}
