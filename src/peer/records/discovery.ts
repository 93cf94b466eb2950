/** Finds published certificates: in the issuer's `certificates` node, and in the public registry of that name. */
import { certificateText } from '../../certificate/parse';
import type { Action, Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import { checkUsable } from '../../pipeline/read';
import { recordSouls, whenLoaded, type Records } from '../../pipeline/records';
import { checkPolicy } from '../../pipeline/stages';
import { locationAt, RECORDS } from '../../policy/location';
import type { Clock, Holdings } from '../host';

export interface Search {
  owner: string;
  certificant: string;
  /** Whose certificates to look among: the owner's, or a delegate's. */
  issuer: string;
  path?: string;
}

export class Discovery {
  constructor(
    private readonly holdings: Holdings,
    private readonly records: Records,
    private readonly certificates: Certificates,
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
        await Promise.any(
          (['write', 'read'] as const).map((action) => this.#checkServes(grant, search, action)),
        );
        found.set(grant.id, { text, issuedAt: grant.links.at(-1)?.issuedAt ?? 0 });
      } catch {
        // Anyone can write to the registry, and most slots are other people's.
      }
    }
    return [...found.values()].sort((a, b) => b.issuedAt - a.issuedAt).map(({ text }) => text);
  }

  #publishedTexts({ issuer, certificant }: Search): Promise<unknown[]> {
    return whenLoaded(this.records, (reading) => {
      const { slots } = recordSouls(issuer);
      reading.watch(slots);
      // `set` files a certificate under a key of its own making.
      const places = this.holdings.keysOf(slots).map((key) => [slots, key] as const);
      const registry = reading.follow({ soul: RECORDS }, issuer)[0]?.soul;
      for (const key of [certificant, '*']) {
        if (!registry) continue;
        reading.watch(registry, key);
        places.push([registry, key]);
      }
      return places.map(([soul, key]) => this.records.valueOf(soul, key));
    });
  }

  async #checkServes(grant: Grant, { certificant, path }: Search, action: Action): Promise<void> {
    const now = this.clock.now();
    if (grant.links.some((link) => !link[action].rules.length)) throw new RangeError(`No ${action} policy.`);
    const moment = { earliest: now, latest: now };
    if (path)
      checkPolicy(grant, {
        action,
        key: certificant,
        location: locationAt(path),
        moment,
        naturalPointer: false,
      });
    await checkUsable(this.records, grant, certificant, action, now);
  }
}
