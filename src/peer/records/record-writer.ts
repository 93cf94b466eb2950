/** Makes an issuer's records: publications, revocations, blocks, group entries and protections. */
import { idOf, isCertificateId } from '../../certificate/identify';
import { publicKeyOf } from '../../certificate/issue';
import { certificateText, lastOf } from '../../certificate/parse';
import { withoutToken } from '../../certificate/token';
import type { Chain, Link } from '../../certificate/types';
import { findSigner, type Certificates } from '../../certificate/verify';
import { isPublicKey, type Signatures } from '../../crypto/signatures';
import { WAY_POINTER_STATE, type Field, type Value } from '../../pipeline/field';
import { isProtectable } from '../../pipeline/read';
import {
  protectionsSoul,
  publishedSoul,
  recordSouls,
  whenLoaded,
  type Records,
} from '../../pipeline/records';
import { isPath, RECORDS } from '../../policy/location';
import { refuseStar } from '../../policy/validate';
import { quote, refuse } from '../../support/errors';
import type { Clock, Held } from '../host';

export function blocklistOf(list: unknown): string {
  if (!isPath(list) || list.startsWith('SEA{'))
    refuse('malformed', "Give the list as the path in a certificate's block option.");
  return list;
}

export function protectableOf(path: unknown): string {
  if (!isPath(path) || !isProtectable(path))
    refuse('malformed', `Give a path such as "files". The account and "${RECORDS}" stay readable.`);
  refuseStar(path);
  return path;
}

/** Each method returns the fields to sign and put. */
export class RecordWriter {
  constructor(
    private readonly held: Held,
    private readonly records: Records,
    private readonly certificates: Certificates,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
  ) {}

  async publication(issuer: string, cert: unknown): Promise<Field[]> {
    // Of an invitation, only the certificate is published: its private key is what admits people.
    const chain = this.#parse(withoutToken(cert));
    const link = lastOf(chain);
    await this.#checkIssuer([link], issuer);
    const { slots } = recordSouls(issuer);
    const text = chain.text.startsWith('{') ? `SEA${chain.text}` : chain.text;
    await this.records.watch(slots);
    // A slot's readers may be stock peers or older releases, to whom format 2 is of no use.
    const keys = chain.links.every(({ format }) => format === 1) ? [...link.certificants] : [];
    const replaced = keys.map((key) => this.records.valueOf(slots, key));
    const listed = await Promise.all(
      [...new Set([text, ...replaced])].map((each) => this.#listing(issuer, each, each === text)),
    );
    const filled = keys.map((key) => this.#field(slots, key, text));
    return [this.#field(`~${issuer}`, RECORDS, { '#': slots }), ...filled, ...listed.flat()];
  }

  async revocation(issuer: string, cert: unknown): Promise<Field[]> {
    if (isPublicKey(cert)) refuse('malformed', 'Pass a certificate to revoke, or pass the key to block.');
    const chain = isCertificateId(cert) ? undefined : this.#parse(withoutToken(cert));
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

  /** `issuer` is whose list it is. */
  async block(
    issuer: string,
    writer: string,
    someone: unknown,
    list: unknown,
    blocked: boolean,
  ): Promise<Field[]> {
    const key = publicKeyOf(someone, 'key to block');
    const soul = await this.blocklist(issuer, list);
    const entry = await this.#successor(soul, key, blocked);
    if (typeof list !== 'string' || soul !== `~${issuer}/${list}`) return [entry];
    // Stock peers reach a list only by its pointer. A moderator's must replace nothing of the owner's.
    const way = this.#field(`~${issuer}`, list, { '#': soul });
    return [writer === issuer ? way : { ...way, state: WAY_POINTER_STATE }, entry];
  }

  /** The node of the list that a caller names, or of the one that holds under all the issuer's certificates. */
  async blocklist(issuer: string, given: unknown): Promise<string> {
    if (given === undefined) return recordSouls(issuer).blocked;
    const list = blocklistOf(given);
    const named = list.startsWith('~') ? { soul: list } : { path: list };
    const natural = `~${issuer}/${list}`;
    return (
      (await whenLoaded(this.records, (reading) => reading.blocklist(named, issuer).souls[0])) ?? natural
    );
  }

  /** A group's entry, last, after any pointers that are missing on the way to it. */
  async entry(owner: string, group: string, key: string, isMember: boolean): Promise<Field[]> {
    const soul = await this.group(owner, group);
    await this.records.watch(soul, key);
    const way: Field[] = [];
    let node = `~${owner}`;
    for (const step of soul === `${node}/${group}` ? group.split('/') : []) {
      const value = { '#': `${node}/${step}` };
      if (!this.held.fieldAt(node, step))
        way.push({ soul: node, key: step, value, state: WAY_POINTER_STATE });
      node = value['#'];
    }
    return [...way, this.#field(soul, key, isMember)];
  }

  async group(owner: string, group: string): Promise<string> {
    const { soul, isErased } = await whenLoaded(this.records, (reading) => reading.findGroup(group, owner));
    if (isErased) refuse('erased', `The group ${quote(group)} was erased for good. Use another path.`);
    return (
      soul ??
      refuse(
        'malformed',
        `The owner has put a value where the group ${quote(group)} would be. Use another path.`,
      )
    );
  }

  async protection(owner: string, path: unknown, on: boolean): Promise<Field[]> {
    return [await this.#successor(protectionsSoul(owner), protectableOf(path), on)];
  }

  /** Lists a certificate by its id. One that is about to lose its slot may have been put there without that. */
  async #listing(issuer: string, text: unknown, isNew: boolean): Promise<Field[]> {
    if (typeof text !== 'string') return [];
    const id = await (async () => idOf(lastOf(this.#parse(text)), this.signatures))().catch(() => undefined);
    if (!id) return [];
    const soul = publishedSoul(issuer);
    return isNew || !this.held.fieldAt(soul, id) ? [this.#field(soul, id, text)] : [];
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
