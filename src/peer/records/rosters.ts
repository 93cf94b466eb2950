/** Reads whole lists for an application: who is in a group, who is blocked, and what was revoked. */
import { isCertificateId } from '../../certificate/identify';
import { isPublicKey } from '../../crypto/signatures';
import { isBan } from '../../pipeline/records/kinds';
import { recordSouls, whenLoaded, type Records } from '../../pipeline/records';
import type { Holdings } from '../host';
import type { Discovery } from './discovery';

/** A certificate or invitation that was revoked, published or not. */
export interface Revocation {
  id: string;
  /** When. */
  at: number;
}

export class Rosters {
  constructor(
    private readonly holdings: Holdings,
    private readonly records: Records,
    private readonly discovery: Discovery,
  ) {}

  /** The keys that are in a group, or those that were removed from it. */
  async group(owner: string, group: string, areMembers: boolean): Promise<string[]> {
    const grant = await this.discovery.grantFor(owner, group);
    return whenLoaded(this.records, (reading) => {
      const soul = reading.group(group, owner, grant, grant && owner);
      if (!soul) return [];
      reading.watch(soul, undefined, grant, grant && owner);
      return this.#keysIn(soul, (value) => (value === true) === areMembers);
    });
  }

  blocked(soul: string): Promise<string[]> {
    return whenLoaded(this.records, (reading) => {
      reading.watch(soul);
      return this.#keysIn(soul, (value, key) => isBan(value) || this.records.isErased(soul, key));
    });
  }

  /** Newest first. */
  async revoked(issuer: string): Promise<Revocation[]> {
    const { revoked } = recordSouls(issuer);
    await whenLoaded(this.records, (reading) => reading.watch(revoked));
    const ids = this.holdings.keysOf(revoked).filter(isCertificateId);
    return ids.map((id) => ({ id, at: this.records.stateOf(revoked, id)! })).sort((a, b) => b.at - a.at);
  }

  #keysIn(soul: string, test: (value: unknown, key: string) => boolean): string[] {
    const keys = this.holdings.keysOf(soul);
    return keys.filter((key) => isPublicKey(key) && test(this.records.valueOf(soul, key), key)).sort();
  }
}
