/** Finds published certificates: in the issuer's records, and in the public registry `certificates`. */
import { describeLink, withIds, type LinkInfo } from '../../certificate/inspect';
import { certificateText, lastOf } from '../../certificate/parse';
import type { Action, Chain, Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { Signatures } from '../../crypto/signatures';
import { checkUsable, refusalOfUse } from '../../pipeline/read';
import { publishedSoul, recordSouls, whenLoaded, type Records } from '../../pipeline/records';
import { checkPolicy } from '../../pipeline/stages';
import { locationAt, RECORDS } from '../../policy/location';
import { asRefusal, type Code } from '../../support/errors';
import type { Clock, Holdings } from '../host';

export interface Search {
  owner: string;
  certificant: string;
  /** Whose certificates to look among: the owner's, or a delegate's. */
  issuer: string;
  path?: string;
}

/** A published certificate. Beside its text and status, it has what `inspect` says of its last link. */
export interface Listed extends LinkInfo {
  cert: string;
  /** `active` if some certificant can use it now, or else the code that their writes would get. */
  status: 'active' | Code;
}

interface Purpose {
  action: Action;
  erases?: boolean;
}

const PURPOSES: Purpose[] = [{ action: 'write' }, { action: 'write', erases: true }, { action: 'read' }];

export class Discovery {
  constructor(
    private readonly holdings: Holdings,
    private readonly records: Records,
    private readonly certificates: Certificates,
    private readonly signatures: Signatures,
    private readonly clock: Clock,
  ) {}

  /** The certificates that the certificant could use now, newest first. */
  async find(search: Search): Promise<string[]> {
    const { certificates } = this;
    const found = new Map<string, { text: string; issuedAt: number }>();
    for (const text of await this.#publishedTexts(search)) {
      if (typeof text !== 'string') continue;
      try {
        const grant = await certificates.verify(certificates.parse(certificateText(text)), search.owner);
        await Promise.any(PURPOSES.map((purpose) => this.#checkServes(grant, search, purpose)));
        found.set(grant.id, { text, issuedAt: grant.links.at(-1)?.issuedAt ?? 0 });
      } catch {
        // Anyone can write to the registry, and most slots are other people's.
      }
    }
    return [...found.values()].sort((a, b) => b.issuedAt - a.issuedAt).map(({ text }) => text);
  }

  /** Every certificate that the issuer has published, newest first. */
  async list(issuer: string, key?: string): Promise<Listed[]> {
    const listed = await Promise.all(
      (await this.#chainsOf(issuer)).map(async ([cert, chain]) => {
        const link = describeLink(lastOf({ links: await withIds(chain.links, this.signatures) }));
        const status = await this.#statusOf(chain, issuer, key).catch((thrown) => asRefusal(thrown).code);
        return { ...link, cert, status };
      }),
    );
    const distinct = new Map(listed.map((each) => [each.id, each]));
    return [...distinct.values()].sort((a, b) => (b.issuedAt ?? 0) - (a.issuedAt ?? 0));
  }

  /** A certificate that the owner has published for a group. It tells a relay what kind of list that is. */
  async grantFor(owner: string, group: string): Promise<Grant | undefined> {
    const chains = (await this.#chainsOf(owner)).filter(([, { links }]) => links[0]!.group === group);
    return Promise.any(chains.map(([, chain]) => this.certificates.verify(chain, owner))).catch(
      () => undefined,
    );
  }

  async #chainsOf(issuer: string): Promise<[string, Chain][]> {
    return (await this.#publishedTexts({ issuer })).flatMap((text): [string, Chain][] => {
      try {
        return typeof text === 'string' ? [[text, this.certificates.parse(certificateText(text))]] : [];
      } catch {
        return [];
      }
    });
  }

  async #statusOf(chain: Chain, issuer: string, holder?: string): Promise<Listed['status']> {
    // A delegate publishes certificates for another's graph.
    const owner = (chain.links.length > 1 && chain.links[0]!.issuer) || issuer;
    const grant = await this.certificates.verify(chain, owner);
    const { group, certificants, write } = lastOf(grant);
    const action = write.rules.length ? 'write' : 'read';
    const refusals = await whenLoaded(this.records, (reading) =>
      (holder ? [holder] : group ? ['*'] : [...certificants]).map((key) =>
        refusalOfUse(grant, key, action, this.clock.now(), reading),
      ),
    );
    return refusals.includes(undefined) ? 'active' : refusals[0]!.code;
  }

  #publishedTexts({ issuer, certificant }: { issuer: string; certificant?: string }): Promise<unknown[]> {
    return whenLoaded(this.records, (reading) => {
      const souls = [publishedSoul(issuer), recordSouls(issuer).slots];
      for (const soul of souls) reading.watch(soul);
      // `set` files a certificate under a key of its own making.
      const places = souls.flatMap((soul) => this.holdings.keysOf(soul).map((key) => [soul, key] as const));
      const registry = certificant && reading.follow({ soul: RECORDS }, issuer)[0]?.soul;
      for (const key of [certificant ?? '*', '*']) {
        if (!registry) continue;
        reading.watch(registry, key);
        places.push([registry, key]);
      }
      return places.map(([soul, key]) => this.records.valueOf(soul, key));
    });
  }

  async #checkServes(
    grant: Grant,
    { certificant, path }: Search,
    { action, erases }: Purpose,
  ): Promise<void> {
    const now = this.clock.now();
    if (certificant === '*' && lastOf(grant).group) throw new RangeError('Not for everyone.');
    if (grant.links.some((link) => !link[action].rules.length)) throw new RangeError(`No ${action} policy.`);
    const moment = { earliest: now, latest: now };
    if (path)
      checkPolicy(grant, {
        action,
        key: certificant,
        location: locationAt(path),
        moment,
        naturalPointer: false,
        erases,
      });
    await checkUsable(this.records, grant, certificant, action, now);
  }
}
