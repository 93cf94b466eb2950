/**
 * What a relay that hosts only some owners takes from other graphs. A delegate's revocations and blocks lie in the
 * delegate's own graph, so it keeps those that its owners' certificates depend on, while the delegate has access.
 */
import { isCertificateId } from '../../certificate/identify';
import { certificateText } from '../../certificate/parse';
import type { Grant } from '../../certificate/types';
import type { Field } from '../../pipeline/field';
import type { OperatorContext } from '../../pipeline/operator';
import { isListPart } from '../../pipeline/records/kinds';
import { recordSouls } from '../../pipeline/records';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { refuse } from '../../support/errors';
import { DEFAULT_LIMITS } from '../../support/limits';

const MAX_RECORD = 8192;
const MAX_REVOCATION = 2 * DEFAULT_LIMITS.certificate;
/** A stock link does not name its issuer, so this many owners are tried. */
const MAX_CANDIDATES = 16;

export function notHosted(): never {
  refuse(
    'relay-policy',
    "This relay does not host that user's graph. Ask its operator, or use another relay.",
  );
}

export class Guests {
  constructor(
    private readonly owners: ReadonlySet<string>,
    private readonly context: OperatorContext,
  ) {}

  /** Before any cryptography. `final` means that `vet` will not follow. */
  screen(field: Field, guest: string, final: boolean): void {
    if (!this.#dependents(field, guest).length && (final || field.soul !== recordSouls(guest).revoked))
      notHosted();
  }

  async vet(field: Field, write: VerifiedWrite): Promise<void> {
    const grants = [...this.#dependents(field, write.owner), ...(await this.#revokedChain(field, write))];
    for (const grant of grants) if (await this.#hasAccess(write.owner, grant)) return;
    notHosted();
  }

  /** The hosted certificates that depend on a field, if it has the form of a record. */
  #dependents(field: Field, guest: string): readonly Grant[] {
    const { soul, key, value } = field;
    const grants = typeof value === 'string' ? this.context.dependentsOf(field) : [];
    if (typeof value !== 'string' || !grants.length) return [];
    const isRecord =
      soul === recordSouls(guest).revoked
        ? isCertificateId(key) && value.length <= MAX_REVOCATION
        : value.length + key.length <= MAX_RECORD && isListPart(field);
    return isRecord ? grants : [];
  }

  /** A revoked chain is its record's value, so it can prove its place here before anyone has used it. */
  async #revokedChain({ soul, key }: Field, { owner: guest, value }: VerifiedWrite): Promise<Grant[]> {
    const { certificates } = this.context;
    if (soul !== recordSouls(guest).revoked || typeof value !== 'string') return [];
    const chain = certificates.parse(certificateText(value));
    const named = chain.links[0]?.issuer;
    for (const host of named ? [named] : [...this.owners].slice(0, MAX_CANDIDATES)) {
      const grant = this.owners.has(host) && (await certificates.verify(chain, host).catch(() => undefined));
      if (grant && grant.id === key && grant.links.some((link) => link.issuer === guest)) return [grant];
    }
    return [];
  }

  /** Whether the links above the guest's own are in force. A list in a third graph stands with the last link's issuer. */
  async #hasAccess(guest: string, grant: Grant): Promise<boolean> {
    const { links } = grant;
    const own = links.findIndex(({ issuer }) => issuer === guest);
    const at = own < 0 ? links.length - 1 : own;
    if (!at) return true;
    const above = { ...grant, links: links.slice(0, at) };
    return this.context.checkUsable(above, links[at]!.issuer).then(
      () => true,
      () => false,
    );
  }
}
