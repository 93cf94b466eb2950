/** A connection's right to read, from the certificates that it has presented. */
import type { Grant } from '../../certificate/types';
import { readsBelow, refusalOfUse } from '../../pipeline/read';
import type { Reading } from '../../pipeline/records';
import { checkPolicy } from '../../pipeline/stages';
import { locationAt, type Location } from '../../policy/location';
import { TIMELESS, type Moment } from '../../policy/match';
import { asRefusal, CertifyError } from '../../support/errors';
import type { Session } from '../connections/connection';

const ANONYMOUS = new CertifyError(
  'not-logged-in',
  'This data is protected. Log in, and present a certificate.',
);
const NOT_PRESENTED = new CertifyError(
  'no-certificate',
  'This data is protected. Call present(cert, ownerPub).',
);

/** What one connection may read of one owner's graph, at one moment. */
export class Access {
  /** Empty if nobody is logged in. */
  readonly reader: string;
  readonly usable: Grant[] = [];
  /** The certificates that cannot be used now, and may be later. */
  readonly suspended: Grant[] = [];
  /** Why the reader may not have what no usable certificate speaks of. */
  readonly refusal: CertifyError;

  constructor(
    { reader, grants, failure }: Session,
    readonly owner: string,
    now: number,
    reading: Reading,
  ) {
    this.reader = reader ?? '';
    this.refusal = reader ? NOT_PRESENTED : (failure ?? ANONYMOUS);
    for (const grant of grants.get(owner) ?? []) {
      const refusal = refusalOfUse(grant, this.reader, 'read', now, reading);
      if (refusal) this.refusal = refusal;
      if (refusal?.code !== 'expired') (refusal ? this.suspended : this.usable).push(grant);
    }
  }

  refusalOfField(location: Location, moment: Moment, naturalPointer: boolean): CertifyError | undefined {
    let refusal = this.refusal;
    for (const grant of this.usable) {
      try {
        checkPolicy(grant, { action: 'read', key: this.reader, location, moment, naturalPointer });
        return undefined;
      } catch (thrown) {
        refusal = asRefusal(thrown);
      }
    }
    return refusal;
  }

  refusalOfNode(path: string): CertifyError | undefined {
    if (this.usable.some((grant) => readsBelow(grant, this.reader, path))) return undefined;
    return this.refusalOfField(locationAt(path), TIMELESS, false);
  }
}
