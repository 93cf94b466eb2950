/** Finds published certificates: in the issuer's `certificates` node, and in the public registry of that name. */
import { certificateText } from '../certificate/parse';
import type { Action, Grant } from '../certificate/types';
import { checkUsable } from '../pipeline/read';
import { recordSouls, whenLoaded } from '../pipeline/records';
import { checkPolicy } from '../pipeline/stages';
import { locationAt, RECORDS } from '../policy/location';
import type { Guard } from './guard';

export interface Search {
  owner: string;
  certificant: string;
  /** Whose certificates to look among: the owner's, or a delegate's. */
  issuer: string;
  path?: string;
}

function publishedTexts({ root, watches }: Guard, { issuer, certificant }: Search): Promise<unknown[]> {
  return whenLoaded(watches, (reading) => {
    const { slots } = recordSouls(issuer);
    reading.watch(slots);
    // `set` files a certificate under a key of its own making.
    const places = Object.keys(root.graph[slots] ?? {}).map((key) => [slots, key] as const);
    const registry = reading.follow(RECORDS, issuer);
    for (const key of [certificant, '*']) {
      if (!registry) continue;
      reading.watch(registry, key);
      places.push([registry, key]);
    }
    return places.map(([soul, key]) => watches.valueOf(soul, key));
  });
}

async function checkServes(
  guard: Guard,
  grant: Grant,
  { certificant, path }: Search,
  action: Action,
): Promise<void> {
  const now = guard.clock();
  if (grant.links.some((link) => !link[action].rules.length)) throw new RangeError(`No ${action} policy.`);
  const moment = { earliest: now, latest: now };
  if (path)
    checkPolicy(grant, { action, key: certificant, location: locationAt(path), moment, naturalLink: false });
  await checkUsable(guard.watches, grant, certificant, action, now);
}

/** The certificates that the certificant could use now, newest first. */
export async function findCertificates(guard: Guard, search: Search): Promise<string[]> {
  const { certificates } = guard.pipeline;
  const found = new Map<string, { text: string; issuedAt: number }>();
  for (const text of await publishedTexts(guard, search)) {
    if (typeof text !== 'string') continue;
    try {
      const grant = await certificates.verify(certificates.parse(certificateText(text)), search.owner);
      await Promise.any(
        (['write', 'read'] as const).map((action) => checkServes(guard, grant, search, action)),
      );
      found.set(grant.id, { text, issuedAt: grant.links.at(-1)?.issuedAt ?? 0 });
    } catch {
      // Anyone can write to the registry, and most slots are other people's.
    }
  }
  return [...found.values()].sort((a, b) => b.issuedAt - a.issuedAt).map(({ text }) => text);
}
