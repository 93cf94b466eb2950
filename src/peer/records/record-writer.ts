/** Makes the logged-in user's records: publications, revocations, blocks and protections. */
import { idOf, isCertificateId } from '../../certificate/identify';
import { publicKeyOf } from '../../certificate/issue';
import { certificateText, lastOf } from '../../certificate/parse';
import type { Chain, Link } from '../../certificate/types';
import { findSigner, type Certificates } from '../../certificate/verify';
import { isPublicKey, type Signatures } from '../../crypto/signatures';
import type { Field, Value } from '../../pipeline/field';
import { isProtectable } from '../../pipeline/read';
import { protectionsSoul, recordSouls, whenLoaded, type Records } from '../../pipeline/records';
import { isPath, RECORDS } from '../../policy/location';
import { refuseStar } from '../../policy/validate';
import { refuse } from '../../support/errors';
import type { Clock, Held } from '../host';

/** Each method returns the fields for `issuer` to sign and put. */
export class RecordWriter {
  constructor(
    private readonly held: Held,
    private readonly records: Records,
    private readonly certificates: Certificates,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
  ) {}

  async publication(issuer: string, cert: unknown): Promise<Field[]> {
    const chain = this.#parse(cert);
    const link = lastOf(chain);
    await this.#checkIssuer([link], issuer);
    const { slots } = recordSouls(issuer);
    const text = chain.text.startsWith('{') ? `SEA${chain.text}` : chain.text;
    await this.records.watch(slots);
    const filled = [...link.certificants].map((certificant) => this.#field(slots, certificant, text));
    return [this.#field(`~${issuer}`, RECORDS, { '#': slots }), ...filled];
  }

  async revocation(issuer: string, cert: unknown): Promise<Field[]> {
    if (isPublicKey(cert)) refuse('malformed', 'Pass a certificate to revoke, or pass the key to block.');
    const chain = isCertificateId(cert) ? undefined : this.#parse(cert);
    if (chain) await this.#checkIssuer(chain.links, issuer);
    const id = chain ? await idOf(lastOf(chain), this.signatures) : (cert as string);
    const { revoked } = recordSouls(issuer);
    await this.records.watch(revoked);
    // A relay that hosts only the chain's owner takes the chain as the reason to keep a delegate's record.
    const record = this.#field(revoked, id, chain && chain.links.length > 1 ? chain.text : true);
    // Revoking twice sends the first record again, which keeps its date, unless a wrong clock gave it that.
    const [first, now] = [this.held.fieldAt(revoked, id), this.clock.now()];
    return [first && first.state <= now ? first : { ...record, state: now }];
  }

  async block(issuer: string, someone: unknown, list: unknown, blocked: boolean): Promise<Field[]> {
    const key = publicKeyOf(someone, 'key to block');
    if (list === undefined) return [await this.#successor(recordSouls(issuer).blocked, key, blocked)];
    if (!isPath(list) || list.startsWith('SEA{'))
      refuse('malformed', "Give the list as the path in a certificate's block option.");
    const named = list.startsWith('~') ? { soul: list } : { path: list };
    const natural = `~${issuer}/${list}`;
    const soul =
      (await whenLoaded(this.records, (reading) => reading.blocklist(named, issuer)[0])) ?? natural;
    // Stock peers reach a list only by its pointer.
    const way = soul === natural ? [this.#field(`~${issuer}`, list, { '#': soul })] : [];
    return [...way, await this.#successor(soul, key, blocked)];
  }

  async protection(owner: string, path: unknown, on: boolean): Promise<Field[]> {
    if (!isPath(path) || !isProtectable(path)) {
      refuse('malformed', `Give a path such as "files". The account and "${RECORDS}" stay readable.`);
    }
    refuseStar(path);
    return [await this.#successor(protectionsSoul(owner), path, on)];
  }

  #parse(cert: unknown): Chain {
    return this.certificates.parse(certificateText(cert));
  }

  async #successor(soul: string, key: string, value: Value): Promise<Field> {
    await this.records.watch(soul);
    return this.#field(soul, key, value);
  }

  /** Dated after the record that it replaces, whatever clock dated that one. */
  #field(soul: string, key: string, value: Value): Field {
    const replaced = this.held.stateOf(soul, key) ?? -Infinity;
    return { soul, key, value, state: Math.max(this.clock.now(), replaced + 0.01) };
  }

  async #checkIssuer(candidates: Link[], issuer: string): Promise<void> {
    for (const link of candidates) if (await findSigner(link, [issuer], this.signatures)) return;
    refuse('wrong-authority', "You did not issue this certificate. Use its issuer's key.");
  }
}
