/** The links on the way to a covered place, which a nested put writes and which other writers' data hangs from. */
import { lastOf } from '../certificate/parse';
import type { Grant } from '../certificate/types';
import { stockTakes } from '../policy/match';
import { isNaturalLink, isSharedLink, WAY_LINK_STATE, type Field } from './field';
import type { Origin } from './origin';
import { checkPolicy, outsidePolicy, type Act } from './stages';
import type { Standing } from './standing';
import type { VerifiedWrite, WayLink } from './verdict';

/** The plugin's own way links claim no date, so they are judged without one. */
export function isUndatedWayLink(field: Field, value: unknown): boolean {
  return field.state === WAY_LINK_STATE && isNaturalLink(field, value);
}

function stockWouldTake(grant: Grant, { location, key }: Act): boolean {
  return (
    grant.links.length === 1 && lastOf(grant).write.rules.some((rule) => stockTakes(rule, location, key))
  );
}

/** The policy stage for a write. Returns the kind of way link that the field is, if it is no more than that. */
export function checkWritePolicy(grant: Grant, act: Act, field: Field, origin: Origin): WayLink | undefined {
  const isOnlyOnTheWay = checkPolicy(grant, act);
  if (act.naturalLink && field.state === WAY_LINK_STATE) return 'fills';
  if (!isOnlyOnTheWay) return undefined;
  // Stock writers give a way link a real date. It counts only where stock SEA would take it.
  if (stockWouldTake(grant, act)) return 'revives';
  if (origin.source === 'draft') return 'fills';
  outsidePolicy(lastOf(grant).write.rules, act, act.key, '');
}

/**
 * Other writers' data hangs from the last link written to a shared node, whoever wrote it. So in history such a link
 * outlasts its writer's access, with no more power than a way link. Returns whether the field is one.
 */
export function keepAsSharedHistory(field: Field, write: VerifiedWrite, standing: Standing): boolean {
  if (!isSharedLink(field, write.value)) return false;
  const hasLostAccess = standing.blocked !== undefined || field.state >= (standing.endedAt ?? Infinity);
  if (hasLostAccess) write.wayLink ??= 'fills';
  return true;
}
