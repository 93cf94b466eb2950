/** A peer that will not take a protection must not take the data that follows it, or it would serve that to anyone. */
import { plainValue } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { isProtectable } from '../../pipeline/read';
import { isProtectionsSoul, protectionsSoul } from '../../pipeline/records';
import { MAX_RECORD_LENGTH } from '../../pipeline/records/kinds';
import { isWithin } from '../../policy/location';
import { detached } from '../../support/bounded-map';
import type { CertifyError, Code } from '../../support/errors';
import type { Connection } from '../connections/connection';
import { weightOf } from '../records/watch';
import type { Admitted } from './admitted';

/** The refusals that say nothing against the record itself. */
const THIS_PEERS_CHOICE: readonly Code[] = ['rate-limited', 'relay-policy', 'unavailable', 'future-dated'];
/** A stranger with more refused protections than this is disconnected, because none of them may be forgotten. */
const MAX_PER_STRANGER = 256;

interface Refused {
  /** By soul, and then by path. */
  errors: Map<string, Map<string, CertifyError>>;
  weight: number;
  /** Set once there are too many. It holds for all that the connection has sent behind them. */
  overflow?: CertifyError;
}

export class RefusedProtections {
  /** Not by session, because what a closed socket has sent is still judged. */
  readonly #byConnection = new WeakMap<Connection, Refused>();

  /** Hears the refusal of any field. */
  note({ soul, key, value }: Partial<Field>, error: CertifyError, from: Connection | undefined): void {
    if (!from || !soul || !key || !isProtectionsSoul(soul) || !THIS_PEERS_CHOICE.includes(error.code)) return;
    if (typeof value !== 'string' || value.length > MAX_RECORD_LENGTH || !isTrue(value)) return;
    const refused = this.#byConnection.get(from) ?? {
      errors: new Map<string, Map<string, CertifyError>>(),
      weight: 0,
    };
    this.#byConnection.set(from, refused);
    if (refused.overflow) return;
    const paths = refused.errors.get(soul) ?? new Map<string, CertifyError>();
    if (!paths.has(key)) refused.weight += weightOf(key);
    refused.errors.set(detached(soul), paths.set(detached(key), error));
    if (from.trusted || refused.weight <= MAX_PER_STRANGER) return;
    refused.overflow = error;
    from.transport.cut();
  }

  /** A protection has been taken after all. */
  clear({ soul, key }: Field, from: Connection | undefined): void {
    const refused = from && this.#byConnection.get(from);
    const paths = refused?.errors.get(soul);
    if (!refused || !paths?.delete(key)) return;
    refused.weight -= weightOf(key);
    if (!paths.size) refused.errors.delete(soul);
  }

  refusalOf({ write }: Admitted, from: Connection | undefined): CertifyError | undefined {
    const refused = from && this.#byConnection.get(from);
    if (!write || !refused || !isProtectable(write.location)) return undefined;
    for (const [path, error] of refused.errors.get(protectionsSoul(write.owner)) ?? [])
      if (path === '*' || isWithin(write.location, path)) return error;
    return refused.overflow;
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
