/**
 * Fields that count although they are dated ahead of the clock. A restriction must not wait for its author's wrong clock,
 * or be lost to it. Nor must what a peer took while its own clock was fast vanish, or freeze its place.
 */
import { isPublicKey } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import type { Source } from '../../pipeline/origin';
import type { Effect } from '../../pipeline/records/kinds';
import { isRecordSoul, type Records } from '../../pipeline/records';
import type { Held } from '../host';

/** No clock is more wrong. Without a bound, a ban could be dated so that nothing can follow it. */
const CENTURY = 100 * 365 * 86_400_000;
/** A field is dated at most this long after the one that it replaces, if that one is ahead. */
export const FOLLOWS_MS = 60_000;

/** Whether a field that is no record may follow one that is ahead. Any writer can date a flag at a public key ahead. */
export const mayFollowAhead = ({ key }: Field): boolean => !isPublicKey(key);

/** If a field takes effect at once although it is dated after `now`: how far ahead it may be, where that is not the usual. */
export function aheadOfTime(
  field: Field,
  effect: Effect | undefined,
  source: Source,
  held: Pick<Held, 'stateOf'>,
  records: Records,
  now: number,
): { horizon?: number } | undefined {
  const { soul, key, state } = field;
  if (state <= now) return undefined;
  if (source === 'storage') return { horizon: Infinity };
  const before = held.stateOf(soul, key) ?? -Infinity;
  const follows = before > now && state <= before + FOLLOWS_MS;
  if (follows && (effect ?? mayFollowAhead(field))) return { horizon: state };
  if (!effect) return undefined;
  // Elsewhere a flag may be an application's own, which a date far ahead would freeze. History has been let in before.
  const isKnown = isRecordSoul(soul) || records.isBlocklist(soul) || records.isGroup(soul);
  if (source === 'trusted') return { horizon: Infinity };
  return effect === 'restricts' ? { horizon: isKnown ? now + CENTURY : undefined } : undefined;
}
