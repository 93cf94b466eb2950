/** Whether a writer's use of a grant has been blocked or revoked, at any of its links. */
import type { Action, Grant, VerifiedLink } from '../certificate/types';
import { holderOf } from '../certificate/verify';
import { recordSouls, type Reading, type RecordSouls } from './records';

export interface Standing {
  /** A key in the chain that a list in the graph blocks. */
  blocked?: string;
  /** When the earliest revocation ended the chain. */
  endedAt?: number;
}

/** Building these strings anew would cost a long chain more than its lookups do. */
const soulsByLink = new WeakMap<VerifiedLink, RecordSouls>();

function soulsOf(link: VerifiedLink): RecordSouls {
  let souls = soulsByLink.get(link);
  if (!souls) soulsByLink.set(link, (souls = recordSouls(link.issuer)));
  return souls;
}

/** A link's block also holds for everyone below it, or a blocked key could come back as a delegate. */
export function findFrom(
  grant: Grant,
  index: number,
  writer: string,
  test: (key: string) => boolean,
): string | undefined {
  for (let at = index; at < grant.links.length; at++) {
    const holder = holderOf(grant, at, writer);
    if (test(holder)) return holder;
  }
  return undefined;
}

export function standingOf(grant: Grant, writer: string, action: Action, reading: Reading): Standing {
  const { records } = reading;
  let blocked: string | undefined;
  let endedAt = Infinity;
  grant.links.forEach((link, index) => {
    const { issuer } = link;
    const souls = soulsOf(link);
    // Loading the slots makes the lasting copy of each `null` among them, so only the copies are read.
    for (const soul of [souls.slots, souls.ended, souls.revoked, souls.blocked])
      reading.watch(soul, undefined, grant);

    for (const soul of [
      souls.blocked,
      ...link[action].blocklists.map((list) => reading.blocklist(list, issuer, grant)),
    ]) {
      if (soul !== undefined && records.has(soul))
        blocked ??= findFrom(grant, index, writer, (key) => {
          const entry = records.valueOf(soul, key);
          return entry === true || entry === 1;
        });
    }

    // A stock certificate has no date, so it cannot show that it came after the slot was emptied.
    const emptiedAt = records.stateOf(souls.ended, link.wildcard ? '*' : holderOf(grant, index, writer));
    if (emptiedAt !== undefined && emptiedAt >= (link.issuedAt ?? -Infinity))
      endedAt = Math.min(endedAt, emptiedAt);
    // An issuer can revoke any link below their own. Any value counts, so overwriting the record undoes nothing.
    if (!records.has(souls.revoked)) return;
    for (let below = index; below < grant.links.length; below++) {
      endedAt = Math.min(endedAt, records.stateOf(souls.revoked, grant.links[below]!.id) ?? Infinity);
    }
  });
  return { blocked, endedAt: endedAt === Infinity ? undefined : endedAt };
}
