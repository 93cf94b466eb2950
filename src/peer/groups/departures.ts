/** Makes the record by which a member leaves a group. */
import { groupNamedBy, issueDeparture } from '../../certificate/departure';
import { certificateText } from '../../certificate/parse';
import { withoutToken } from '../../certificate/token';
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { KeyPair, Signatures } from '../../crypto/signatures';
import { partsOf } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { whenLoaded } from '../../pipeline/records';
import { quote, refuse } from '../../support/errors';
import type { Clock, Held } from '../host';
import type { Discovery } from '../records/discovery';
import type { RecordWriter } from '../records/record-writer';
import type { Watches } from '../records/watches';

export class Departures {
  constructor(
    private readonly writer: RecordWriter,
    private readonly discovery: Discovery,
    private readonly watches: Watches,
    private readonly held: Held,
    private readonly certificates: Certificates,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
  ) {}

  /** The member's entry, and the certificate to sign it under. */
  async entry(owner: string, group: string, member: KeyPair, given: unknown): Promise<[Field, string]> {
    const proof = await this.#proofOfGroup(owner, group, member.pub, given);
    // The certificate goes with the question, so that a relay answers it in a protected path too.
    await whenLoaded(this.watches, (reading) => {
      const soul = reading.group(group, owner, proof, owner);
      if (soul) reading.watch(soul, member.pub, proof, owner);
    });
    const entry = (await this.writer.entry(owner, group, member.pub, false)).at(-1)!;
    const { soul, key } = entry;
    const cert = await issueDeparture(proof, soul, member, this.signatures, this.clock.now());
    // Leaving twice sends the first record again, which keeps its date.
    const hasLeft = this.watches.writerOf(soul, key) === key && this.watches.valueOf(soul, key) === false;
    return [hasLeft ? this.held.fieldAt(soul, key)! : entry, cert];
  }

  /** A blocklist has `true` at a key too. Only the owner's signature shows that a list is a group, which may be left. */
  async #proofOfGroup(owner: string, group: string, key: string, given: unknown): Promise<Grant> {
    const namesGroup = (grant: Grant | undefined): grant is Grant =>
      grant?.owner === owner && groupNamedBy(grant.links[0]!) === group;
    const soul = await this.writer.group(owner, group);
    const sources = given
      ? [() => this.#verify(withoutToken(given), owner)]
      : [
          () => this.watches.kinds.namerOf(soul),
          () => this.discovery.grantFor(owner, group),
          () => this.#grantOfEntry(owner, soul, key),
        ];
    for (const source of sources) {
      const grant = await source();
      if (namesGroup(grant)) return grant;
    }
    refuse(
      'no-certificate',
      `Pass as { cert } a certificate or invitation of the owner's for the group ${quote(group)}, or have one published.`,
    );
  }

  /** The invitation that the key joined with, if it did. */
  async #grantOfEntry(owner: string, soul: string, key: string): Promise<Grant | undefined> {
    await this.watches.watch(soul, key);
    const cert = partsOf(this.held.fieldAt(soul, key)?.value ?? null)?.['+'];
    return cert ? this.#verify(cert, owner) : undefined;
  }

  #verify(cert: unknown, owner: string): Promise<Grant> {
    return this.certificates.verify(this.certificates.parse(certificateText(cert)), owner);
  }
}
