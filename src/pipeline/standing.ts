/** Whether a writer's use of a grant has been blocked or revoked, or rests on a group that they are not in, at any of its links. */
import type { Action, Grant, VerifiedLink } from '../certificate/types';
import { holderOf } from '../certificate/verify';
import { isPublicKey } from '../crypto/signatures';
import { isErasure } from './envelope';
import { isNaturalPointer, type Field } from './field';
import { groupLeftBy, isDeparture } from './records/departures';
import { effectOf, isBan } from './records/kinds';
import { recordSouls, type Reading, type Records, type RecordSouls } from './records';

export interface Standing {
  /** A key in the chain that a list in the graph blocks. */
  blocked?: string;
  /** A key in the chain whose entry in a protected blocklist this peer has not been told. */
  unchecked?: string;
  /** When the earliest revocation ended the chain. */
  endedAt?: number;
  /**
   * A group or blocklist of the chain's that has been erased, or a holder's entry in a group. Nobody can tell any more
   * whom it let in or kept out, or since when, so it blocks the writer for good.
   */
  erasedList?: string;
  /** The blocklists that bear on the chain. */
  lists: string[];
  /** A key in the chain that has no entry in its link's group. */
  outsider?: { key: string; group: string; isUnanswered: boolean };
  /** When a key in the chain was removed from its link's group. Adding it again undoes that. */
  removedAt?: number;
  /** The entries of groups that the chain rests on. */
  memberships: Pick<Field, 'soul' | 'key'>[];
}

/** For a way pointer that has no date, and so has replaced nothing: no record bears on it as history. */
export const GOOD_STANDING: Standing = { lists: [], memberships: [] };

/** For a chain whose lists cannot be looked up. Nothing counts under it, but its pointers still lead to others' data. */
export const UNKNOWN_STANDING: Standing = { ...GOOD_STANDING, endedAt: -Infinity };

/** Whether something that can be undone is held against the chain. */
export function isSuspended({ blocked, outsider, removedAt }: Standing): boolean {
  return Boolean(blocked ?? outsider) || removedAt !== undefined;
}

/** Whether the same fields count under two standings. */
export function isSameStanding(a: Standing | undefined, b: Standing): boolean {
  return (
    a !== undefined &&
    Boolean(a.blocked) === Boolean(b.blocked) &&
    Boolean(a.outsider) === Boolean(b.outsider) &&
    a.endedAt === b.endedAt &&
    a.removedAt === b.removedAt
  );
}

export function isGood(standing: Standing): boolean {
  return !isSuspended(standing) && standing.endedAt === undefined;
}

/**
 * Whether a field counts as history. Other writers' data hangs from the last pointer written to a shared node, whoever
 * wrote it, so such a pointer outlasts its writer's access as `lapsed`: it counts unless it replaced another value.
 */
export type Validity = 'counts' | 'lapsed' | 'blocked' | 'revoked' | 'removed' | 'outsider';

/** Whether a field is void for now, and comes back if a block is lifted or a key is added. */
export function mayReturn(validity: Validity | undefined): boolean {
  return validity === 'blocked' || validity === 'removed' || validity === 'outsider';
}

/** A function of the field and the records alone, which is why peers agree. A restriction outlives a block. */
export function validityOf(
  field: Field,
  write: { value: unknown; writer?: string },
  { blocked, outsider, endedAt = Infinity, removedAt = Infinity }: Standing,
  records: Records,
): Validity {
  const isEnded = field.state >= endedAt;
  const isRemoved = field.state >= removedAt;
  if ((!blocked && !outsider && !isEnded && !isRemoved) || isErasure(field)) return 'counts';
  if (isNaturalPointer(field, write.value)) return 'lapsed';
  if (blocked && effectOf(field, write, records) !== 'restricts') return 'blocked';
  if (isEnded) return 'revoked';
  // Nothing shows that an outsider ever had access, so not even their restrictions count.
  if (outsider) return 'outsider';
  return isRemoved ? 'removed' : 'counts';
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

type Membership = Pick<Standing, 'outsider' | 'removedAt' | 'memberships' | 'erasedList'>;

/** Each holder is looked up by key, so a group's size costs nothing. A `writer` that is no key stands for any member. */
function membershipOf(grant: Grant, writer: string, reading: Reading): Membership {
  const { records } = reading;
  const found: Membership = { memberships: [] };
  grant.links.forEach(({ group, invitesTo, issuer }, index) => {
    if (invitesTo) reading.group(invitesTo, grant.owner, grant, issuer);
    if (!group) return;
    const { soul, isErased } = reading.findGroup(group, grant.owner, grant, issuer);
    if (isErased) return void (found.erasedList = group);
    const key = holderOf(grant, index, writer);
    if (!isPublicKey(key)) return;
    if (soul) {
      reading.watch(soul, key, grant, issuer === grant.owner ? issuer : undefined);
      found.memberships.push({ soul, key });
      if (records.isErased(soul, key)) return void (found.erasedList = `${group}/${key}`);
    }
    const date = soul ? records.stateOf(soul, key) : undefined;
    const knowledge = soul && date === undefined ? records.knowledgeOf?.(soul, key) : undefined;
    if (knowledge === 'withheld') return;
    if (date === undefined) found.outsider ??= { key, group, isUnanswered: knowledge === 'unanswered' };
    else if (records.valueOf(soul!, key) !== true) found.removedAt = Math.min(found.removedAt ?? date, date);
  });
  return found;
}

/** No block, revocation or removal brings back a member who has left. */
function standingOfDeparture(grant: Grant, key: string, reading: Reading): Standing {
  const { group, isItsNode } = groupLeftBy(grant, reading);
  return isItsNode ? GOOD_STANDING : { ...GOOD_STANDING, outsider: { key, group, isUnanswered: false } };
}

export function standingOf(grant: Grant, writer: string, action: Action, reading: Reading): Standing {
  if (isDeparture(grant)) return standingOfDeparture(grant, writer, reading);
  const { records } = reading;
  let blocked: string | undefined;
  let unchecked: string | undefined;
  let erasedList: string | undefined;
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
      // A delegate who names a path mostly means the one in the graph that the certificate is for.
      for (const owner of issuer !== grant.owner && 'path' in list ? [issuer, grant.owner] : [issuer]) {
        const found = reading.blocklist(list, issuer, grant, owner);
        lists.push(...found.souls);
        if (found.isErased) erasedList = 'path' in list ? list.path : list.soul;
      }
    }
    for (const soul of lists.slice(first)) {
      // A protected list is told one key at a time.
      if (records.knowledgeOf?.(soul) === 'withheld') {
        for (let at = index; at < grant.links.length; at++) {
          const key = holderOf(grant, at, writer);
          if (!isPublicKey(key)) continue;
          reading.watch(soul, key, grant, issuer);
          if (records.knowledgeOf(soul, key) === 'unanswered') unchecked ??= key;
        }
      }
      if (records.has(soul))
        blocked ??= findFrom(
          grant,
          index,
          writer,
          (key) => isBan(records.valueOf(soul, key)) || records.isErased(soul, key),
        );
    }

    // A stock certificate has no date, so it cannot show that it came after the slot was emptied.
    const slot = link.wildcard ? '*' : holderOf(grant, index, writer);
    const emptiedAt = link.group ? undefined : records.stateOf(souls.ended, slot);
    if (emptiedAt !== undefined && emptiedAt >= (link.issuedAt ?? -Infinity))
      endedAt = Math.min(endedAt, emptiedAt);
    // An issuer can revoke any link below their own. Any value counts, so overwriting the record undoes nothing.
    if (!records.has(souls.revoked)) return;
    for (let below = index; below < grant.links.length; below++) {
      endedAt = Math.min(endedAt, records.stateOf(souls.revoked, grant.links[below]!.id) ?? Infinity);
    }
  });
  const membership = membershipOf(grant, writer, reading);
  const { outsider, removedAt, memberships } = membership;
  erasedList ??= membership.erasedList;
  return {
    blocked: erasedList === undefined ? blocked : writer,
    unchecked,
    erasedList,
    endedAt: endedAt === Infinity ? undefined : endedAt,
    lists,
    outsider,
    removedAt,
    memberships,
  };
}
