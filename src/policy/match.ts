/** What a rule covers, and which pointers lie on the way to it. */
import type { Rule } from './compile';
import { matches, matchesBeyond, spellsOut, type Lex } from './lex';
import { isWithin, RECORDS, type Location } from './location';
import { agreesWith, segmentsOf } from './path-pattern';

/** The span of dates that an act must be valid for: its signed date and, if it is live, the peer's clock. */
export interface Moment {
  earliest: number;
  latest: number;
}

/** The moment of something that has no date. */
export const TIMELESS: Moment = { earliest: Infinity, latest: -Infinity };

export function isOpenAt({ after, before }: Rule, { earliest, latest }: Moment): boolean {
  return (after === undefined || earliest > after) && (before === undefined || latest < before);
}

/** Within the owner's records, only the parts of a rule that spell out `certificates` count. */
function reachOf(rule: Rule, location: string): Rule {
  if (!isWithin(location, RECORDS)) return rule;
  const spelled = (lex?: Lex): Lex | undefined => lex && (spellsOut(RECORDS, lex) ? lex : {});
  return {
    ...rule,
    subtree: rule.subtree === '*' ? undefined : rule.subtree,
    places: rule.places?.[0] === RECORDS ? rule.places : undefined,
    location: spelled(rule.location),
    path: spelled(rule.path ?? (rule.key && {})),
  };
}

export function ownPlace(pattern: string, certificant: string): string {
  return pattern.replace(/(^|\/)\*(?=\/|$)/g, `$1${certificant}`);
}

const selectsByPattern = (rule: Rule): boolean => Boolean(rule.location ?? rule.path ?? rule.key);

function selects({ subtree, location, path, key }: Rule, at: Location): boolean {
  if (subtree !== undefined) return subtree === '*' || isWithin(at.full, subtree);
  if (location && matches(at.full, location)) return true;
  if (key) return matches(at.key, key) && (!path || matches(at.path, path));
  return path !== undefined && (matches(at.path, path) || matches(at.full, path));
}

function selectsBelow({ subtree, location, path, key }: Rule, node: string): boolean {
  if (subtree !== undefined) return subtree === '*' || isWithin(node, subtree) || isWithin(subtree, node);
  if (location && matchesBeyond(`${node}/`, location)) return true;
  return path ? matches(node, path) || matchesBeyond(`${node}/`, path) : key !== undefined;
}

/** Whether a rule covers a field for this certificant. */
export function covers(whole: Rule, at: Location, certificant: string): boolean {
  const rule = reachOf(whole, at.full);
  if (rule.places) {
    const segments = segmentsOf(at);
    return segments.length >= rule.places.length && agreesWith(rule.places, segments, certificant);
  }
  if (rule.containsKey && !at.full.includes(certificant)) return false;
  if (rule.own === undefined) return selects(rule, at);
  if (!selectsByPattern(rule)) return isWithin(at.full, ownPlace(rule.own, certificant));
  // Beside a pattern, a bare `*` asks for the key as any one segment.
  const inPlace =
    rule.own === '*'
      ? at.full.split('/').includes(certificant)
      : isWithin(at.full, ownPlace(rule.own, certificant));
  return inPlace && selects(rule, at);
}

/** Whether a rule covers some place below a location, so that the pointer at that location is on the way there. */
export function leadsBelow(whole: Rule, at: Location, certificant: string): boolean {
  const node = at.full;
  const rule = reachOf(whole, node);
  if (rule.places) return agreesWith(rule.places, segmentsOf(at), certificant);
  if (rule.own === undefined) return selectsBelow(rule, node);
  const towardsOwn = selectsBelow({ subtree: ownPlace(rule.own, certificant) }, node);
  return selectsByPattern(rule) ? (towardsOwn || rule.own === '*') && selectsBelow(rule, node) : towardsOwn;
}

/** Whether stock SEA would take this field under the rule, its two oversights included. */
export function stockTakes(rule: Rule, at: Location, certificant: string): boolean {
  if (rule.containsKey && at.path && !at.full.includes(certificant)) return false;
  if (rule.subtree !== undefined) return rule.subtree === at.full;
  return rule.path
    ? matches(at.full, rule.path) || selects({ ...rule, location: undefined }, at)
    : selects(rule, at);
}

/** Whether a location is the very node that a rule names, from which all else that it covers hangs. */
export function isTopOf({ location, path, own }: Rule, full: string, certificant: string): boolean {
  return [location?.prefix, path?.equals, path?.prefix, own && ownPlace(own, certificant)].includes(full);
}
