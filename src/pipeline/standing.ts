/** Whether a writer's use of a grant has been blocked or revoked, at any of its links. */
import type { Action, Grant, VerifiedLink } from '../certificate/types';
import { holderOf } from '../certificate/verify';
import { isSharedPointer, type Field } from './field';
import { effectOf, isBan, recordSouls, type Reading, type Records, type RecordSouls } from './records';

export interface Standing {
  /** A key in the chain that a list in the graph blocks. */
  blocked?: string;
  /** When the earliest revocation ended the chain. */
  endedAt?: number;
  /** The blocklists that bear on the chain. */
  lists: string[];
}

/**
 * Whether a field counts as history. Other writers' data hangs from the last pointer written to a shared node, whoever
 * wrote it, so such a pointer outlasts its writer's access as `lapsed`: it counts unless it replaced another value.
 */
export type Validity = 'counts' | 'lapsed' | 'blocked' | 'revoked';

/** A function of the field and the records alone, which is why peers agree. A restriction outlives a block. */
export function validityOf(
  field: Field,
  write: { value: unknown; writer?: string },
  { blocked, endedAt = Infinity }: Standing,
  records: Records,
): Validity {
  const isEnded = field.state >= endedAt;
  if (!blocked && !isEnded) return 'counts';
  if (isSharedPointer(field, write.value)) return 'lapsed';
  if (blocked && effectOf(field, write, records) !== 'restricts') return 'blocked';
  return isEnded ? 'revoked' : 'counts';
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
  const lists: string[] = [];
  grant.links.forEach((link, index) => {
    const { issuer } = link;
    const souls = soulsOf(link);
    // Loading the slots makes the lasting copy of each `null` among them, so only the copies are read.
    for (const soul of [souls.slots, souls.ended, souls.revoked, souls.blocked])
      reading.watch(soul, undefined, grant);

    const first = lists.push(souls.blocked) - 1;
    for (const list of link[action].blocklists) {
      lists.push(...reading.blocklist(list, issuer, grant));
      // A delegate who names a path mostly means the one in the graph that the certificate is for.
      if (issuer !== grant.owner && 'path' in list)
        lists.push(...reading.blocklist(list, issuer, grant, grant.owner));
    }
    for (const soul of lists.slice(first)) {
      if (records.has(soul))
        blocked ??= findFrom(grant, index, writer, (key) => isBan(records.valueOf(soul, key)));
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
  return { blocked, endedAt: endedAt === Infinity ? undefined : endedAt, lists };
}
