/** Whether two rules can cover the same field. "No" is certain; "yes" only means that their beginnings agree. */
import type { Rule } from './compile';
import type { Lex } from './lex';
import { ownPlace } from './match';
import { mayStartWith, patternsMeet } from './path-pattern';

/** Follows a location that has nothing below it. */
const END = '/\0';

function startOf({ equals, prefix = '' }: Lex, afterExact: string): string {
  return equals === undefined ? prefix : equals + afterExact;
}

/** Every location that the rule covers, with `END` after it, starts with one of these texts. */
function startsOf({ subtree, location, path, key, own }: Rule, holder: string): string[] {
  if (subtree !== undefined) return [subtree === '*' ? '' : `${subtree}/`];
  const starts: string[] = [];
  if (location) starts.push(startOf(location, END));
  if (path ?? key) starts.push(startOf(path ?? {}, '/'));
  // Beside a pattern, a bare `*` can be any segment.
  return own === undefined || (own === '*' && starts.length) ? starts : [`${ownPlace(own, holder)}/`];
}

export function mayOverlap(one: Rule, oneHolder: string, other: Rule, otherHolder: string): boolean {
  const { places } = one;
  if (places && other.places) return patternsMeet(places, oneHolder, other.places, otherHolder);
  if (other.places) return mayOverlap(other, otherHolder, one, oneHolder);
  const others = startsOf(other, otherHolder);
  if (places) return others.some((start) => mayStartWith(places, start, oneHolder));
  return startsOf(one, oneHolder).some((a) => others.some((b) => a.startsWith(b) || b.startsWith(a)));
}
