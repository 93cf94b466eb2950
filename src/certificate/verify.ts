/** Verifies that a chain leads from an owner to its last link, and remembers the chains that do. */
import { isPublicKey, type Signatures } from '../crypto/signatures';
import { BoundedMap, detached } from '../support/bounded-map';
import { refuse } from '../support/errors';
import type { Limits } from '../support/limits';
import { TABLE_SIZES } from '../support/table-sizes';
import { groupNamedBy } from './departure';
import { bindingTo, idOf } from './identify';
import { lastOf, names, parseChain } from './parse';
import type { Chain, Grant, Link, VerifiedLink } from './types';

/** A stock link does not name its issuer, so each of its parent's certificants is tried, up to this many. */
const MAX_CANDIDATES = 16;

function weightOf({ text, links }: Chain): number {
  const rules = links.reduce((sum, link) => sum + link.write.rules.length + link.read.rules.length, 0);
  return text.length * 6 + links.length * 2500 + rules * 250;
}

/** Refuses a link that may not extend its parent. */
export function checkDelegation(
  parent: Link,
  link: Pick<Link, 'binding' | 'wildcard' | 'issuer' | 'group'>,
): void {
  if (parent.delegate === false)
    refuse('bad-chain', 'The parent certificate has delegate: false. Ask its issuer.');
  if (link.issuer !== undefined && !names(parent, link.issuer)) {
    refuse(
      'bad-chain',
      'Only a certificant of the parent certificate can hand it on. A list is one chain, not a choice.',
    );
  }
  if (link.binding === undefined && (parent.delegate !== 'any' || link.wildcard || link.group)) {
    refuse(
      'bad-chain',
      "Bind each link with { parent }, or issue its parent with { delegate: 'any' } and name its certificants.",
    );
  }
}

interface Signer {
  issuer: string;
  /** The text that they signed. */
  form: string;
}

interface CachedGrant {
  chain: Chain;
  owner: string;
  grant: Promise<Grant>;
  /** It rests on a store's word, and so cannot serve a new write. */
  isFromStore: boolean;
}

export class Certificates {
  readonly #verified = new BoundedMap<string, CachedGrant>(TABLE_SIZES.certificateBytes);
  readonly #signedLinks = new BoundedMap<string, true>(TABLE_SIZES.signedLinks);

  /** Not verified, and so kept apart: junk must not push verified chains out. */
  readonly #lastUsed = new BoundedMap<string, Chain>(TABLE_SIZES.certificateBytes / 3);

  constructor(
    private readonly signatures: Signatures,
    private readonly limits: Limits,
  ) {}

  get cached(): number {
    return this.#verified.size;
  }

  /** For new limits, which a chain meets only when it is parsed. */
  forget(): void {
    for (const cache of [this.#verified, this.#lastUsed])
      for (const [name] of cache.entries()) cache.delete(name);
  }

  /** The chain in a writer's latest envelope. Comparing a text with it is cheaper than hashing the text. */
  lastUsedBy(writer: string): Chain | undefined {
    return this.#lastUsed.get(writer);
  }

  parse(text: string, writer?: string): Chain {
    const chain = this.#verified.get(text)?.chain ?? parseChain(detached(text), this.limits);
    if (writer) this.#lastUsed.set(detached(writer), chain, weightOf(chain));
    return chain;
  }

  verify(chain: Chain, owner: string): Promise<Grant> {
    return this.#grantOf(chain, owner, false);
  }

  /** For a chain that was verified for this owner before it was stored. A signature is checked only to learn who made it. */
  recall(chain: Chain, owner: string): Promise<Grant> {
    return this.#grantOf(chain, owner, true);
  }

  #grantOf(chain: Chain, given: string, isFromStore: boolean): Promise<Grant> {
    const cached = this.#verified.get(chain.text);
    const known = cached?.isFromStore && !isFromStore ? undefined : cached;
    if (known?.owner === given) return known.grant;

    const owner = detached(given);
    const grant = this.#verifyChain(chain, owner, isFromStore);
    // Stored at once, so that a burst of first writes shares one verification.
    const entry = { chain, owner, grant, isFromStore };
    if (!known) this.#verified.set(chain.text, entry, weightOf(chain));
    grant.then(
      () => known && this.#verified.set(chain.text, entry, weightOf(chain)),
      () => known ?? this.#verified.delete(chain.text),
    );
    return grant;
  }

  async #verifyChain(chain: Chain, owner: string, isFromStore: boolean): Promise<Grant> {
    const links: VerifiedLink[] = [];
    const wire: string[] = [];
    for (const link of chain.links) {
      const parent = links.at(-1);
      const candidates = parent
        ? await this.#delegators(parent, link, links.length)
        : rootIssuer(link, owner);
      const found =
        isFromStore && candidates.length === 1
          ? storedSigner(link, candidates[0]!)
          : await findSigner(link, candidates, { verify: (...signed) => this.#isSigned(...signed) });
      if (!found) {
        if (link.issuer)
          refuse('bad-signature', 'The certificate was changed after it was signed. Get a new copy.');
        if (parent)
          refuse('bad-chain', 'A link is not signed by a certificant of the one before. Put the root first.');
        wrongAuthority();
      }
      links.push({ ...link, issuer: found.issuer, id: await idOf(link, this.signatures) });
      // Only an oddly spaced body has to travel as a string to keep its signature.
      const { form } = found;
      const isCompact = form === link.canonical || JSON.stringify(JSON.parse(form)) === form;
      wire.push(`{"m":${isCompact ? form : JSON.stringify(form)},"s":"${link.signature}"}`);
    }
    return {
      owner,
      links,
      id: lastOf({ links }).id,
      wire: joinLinks(
        wire,
        links.some(({ format }) => format > 1),
      ),
    };
  }

  async #isSigned(form: string, signature: string, issuer: string): Promise<boolean> {
    const { provider } = this.signatures;
    const name = provider.toBase64(await provider.sha256(JSON.stringify([issuer, signature, form])));
    if (this.#signedLinks.get(name)) return true;
    const isSigned = await this.signatures.verify(form, signature, issuer);
    if (isSigned) this.#signedLinks.set(name, true);
    return isSigned;
  }

  async #delegators(parent: Link, link: Link, index: number): Promise<string[]> {
    if (link.leaves === undefined) checkDelegation(parent, link);
    // A delegate could call any list a group, a blocklist too.
    else if (index > 1 || !groupNamedBy(parent))
      refuse('bad-chain', "To leave a group, show a certificate of the owner's that names it.");
    if (link.binding !== undefined && link.binding !== (await bindingTo(parent, this.signatures))) {
      refuse('bad-chain', 'A link is bound to another parent. Use the certificate as it was issued.');
    }
    return link.issuer
      ? [link.issuer]
      : [...parent.certificants].filter(isPublicKey).slice(0, MAX_CANDIDATES);
  }
}

/**
 * Stock SEA checks no certificate that is a list. So a chain of format 2 or 3 travels as its last link, with the others
 * in `p`, which stock SEA does check, and refuses.
 */
function joinLinks(texts: string[], isHiddenFromStock: boolean): string {
  if (texts.length === 1) return texts.join();
  if (!isHiddenFromStock) return `[${texts.join()}]`;
  const last = texts.at(-1)!;
  const signature = last.lastIndexOf('"s":');
  return `${last.slice(0, signature)}"p":[${texts.slice(0, -1).join()}],${last.slice(signature)}`;
}

/** The first of `candidates` who signed a link, and the text that they signed. */
export async function findSigner(
  link: Link,
  candidates: string[],
  signatures: Pick<Signatures, 'verify'>,
): Promise<Signer | undefined> {
  for (const issuer of candidates) {
    for (const form of link.signedForms) {
      if (await signatures.verify(form, link.signature, issuer)) return { issuer, form };
    }
  }
  return undefined;
}

/** The last form is the body as it was stored. Whoever is sent that can still try both forms. */
function storedSigner({ signedForms }: Link, issuer: string): Signer {
  return { issuer, form: signedForms.at(-1)! };
}

function wrongAuthority(): never {
  refuse(
    'wrong-authority',
    "The certificate is not signed by this graph's owner. Ask the owner for one, or hand one on with { parent }.",
  );
}

function rootIssuer(link: Link, owner: string): string[] {
  if (link.binding !== undefined)
    refuse('bad-chain', 'A bound certificate works only with the links above it.');
  if (link.issuer !== undefined && link.issuer !== owner) wrongAuthority();
  return [owner];
}

/** The key that holds link `index`: whoever issued the next link, or the writer at the end. */
export function holderOf({ links }: Grant, index: number, writer: string): string {
  return links[index + 1]?.issuer ?? writer;
}
