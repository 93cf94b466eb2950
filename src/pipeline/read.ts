/** The pipeline's stages applied to a reader, and the question of what an owner has protected. */
import type { Action, Grant } from '../certificate/types';
import { holderOf } from '../certificate/verify';
import { isWithin, locationAt, RECORDS } from '../policy/location';
import { leadsBelow } from '../policy/match';
import { asRefusal, type CertifyError } from '../support/errors';
import { ACCOUNT_FIELDS } from './field';
import { onceKnown, protectionsSoul, type Reading, type Records } from './records';
import * as stages from './stages';
import { objectionToLive } from './records/standing-check';

/** Whether a location can be protected at all. Judging writes needs the records, and logging in the account. */
export function isProtectable(location: string): boolean {
  return !isWithin(location, RECORDS) && !ACCOUNT_FIELDS.includes(location);
}

export function isWhollyProtected(records: Records, owner: string): boolean {
  return records.valueOf(protectionsSoul(owner), '*') === true;
}

/** Whether the owner has protected a location, a path above it, or everything. */
export function isProtected(records: Records, owner: string, location: string): boolean {
  if (!isProtectable(location)) return false;
  const soul = protectionsSoul(owner);
  const listed = (path: string): boolean => records.valueOf(soul, path) === true;
  for (let end = location.indexOf('/'); end >= 0; end = location.indexOf('/', end + 1)) {
    if (listed(location.slice(0, end))) return true;
  }
  return listed(location) || isWhollyProtected(records, owner);
}

/** Every stage that does not depend on the place, at one instant and with no grace. Valid once `reading` has loaded. */
export function refusalOfUse(
  grant: Grant,
  key: string,
  action: Action,
  now: number,
  reading: Reading,
): CertifyError | undefined {
  try {
    stages.checkCertificant(grant, key);
    stages.checkTime(grant, { earliest: now, latest: now });
    stages.checkInlineBlocks(grant, key, action);
    return objectionToLive({ grant, key, action }, reading)?.error;
  } catch (thrown) {
    return asRefusal(thrown);
  }
}

/** Waits for the issuers' records, and throws unless `key` could use the grant now. */
export async function checkUsable(
  records: Records,
  grant: Grant,
  key: string,
  action: Action,
  now: number,
): Promise<void> {
  const read = (reading: Reading): CertifyError | undefined => refusalOfUse(grant, key, action, now, reading);
  const refusal = await onceKnown(records, read, (found) => found?.code === 'unavailable');
  if (refusal) throw refusal;
}

/** Whether every link covers some place below a node, so that asking for the node is worth an answer. */
export function readsBelow(grant: Grant, reader: string, path: string): boolean {
  return grant.links.every(({ read }, index) =>
    read.rules.some((rule) => leadsBelow(rule, locationAt(path), holderOf(grant, index, reader))),
  );
}
