/** The pointers on the way to a covered place, which a nested put writes and which other writers' data hangs from. */
import { lastOf } from '../certificate/parse';
import type { Grant, Link } from '../certificate/types';
import type { Location } from '../policy/location';
import { stockTakes } from '../policy/match';
import { isNaturalPointer, WAY_POINTER_STATE, type Field } from './field';
import type { Origin } from './origin';
import { checkPolicy, outsidePolicy, type Act } from './stages';
import type { WayPointer } from './verdict';

/** The plugin's own way pointers claim no date, so they are judged without one. */
export function isUndatedWayPointer(field: Field, value: unknown): boolean {
  return field.state === WAY_POINTER_STATE && isNaturalPointer(field, value);
}

export function stockWouldTake(grant: { links: Link[] }, location: Location, key: string): boolean {
  return (
    grant.links.length === 1 &&
    lastOf(grant).format === 1 &&
    lastOf(grant).write.rules.some((rule) => stockTakes(rule, location, key))
  );
}

/** The policy stage for a write. Returns the kind of way pointer that the field is, if it is no more than that. */
export function checkWritePolicy(
  grant: Grant,
  act: Act,
  field: Field,
  origin: Origin,
): WayPointer | undefined {
  const isOnlyOnTheWay = checkPolicy(grant, act);
  if (act.naturalPointer && field.state === WAY_POINTER_STATE) return 'fills';
  if (!isOnlyOnTheWay) return undefined;
  // Stock writers give a way pointer a real date. It counts only where stock SEA would take it.
  if (stockWouldTake(grant, act.location, act.key)) return 'revives';
  if (origin.source === 'draft') return 'fills';
  outsidePolicy(lastOf(grant).write.rules, act, act.key, '');
}
