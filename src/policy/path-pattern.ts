/** The pattern of a `path` rule: a list of parts, each of which stands for one segment of a location. */
import { quote, refuse } from '../support/errors';
import { codePoints } from './fields';
import { isPath, type Location } from './location';

export type PathPattern = readonly string[];

const ANY = '*';
const WRITER = '$writer';
const WRITERS_ID = '*@$writer';

/** The most characters that a star stands for. */
export const MAX_STAR_LENGTH = 128;

const hasStar = (part: string): boolean => part === ANY || part === WRITERS_ID;
export const isLiteral = (part: string): boolean => !hasStar(part) && part !== WRITER;

export function readPathPattern(source: unknown): PathPattern {
  if (!isPath(source) || source.includes('//'))
    refuse('malformed', 'Bad policy: write "path" like "cards/*/comments", with no empty segment.');
  const parts = source.split('/');
  const unknown = parts.find((part) => isLiteral(part) && /[*$]/.test(part));
  if (unknown === undefined) return parts;
  const fix =
    unknown === '**'
      ? 'Write "*" for one segment. A path already covers all below it'
      : `Write a name without "*" and "$", or one of "${ANY}", "${WRITER}" and "${WRITERS_ID}"`;
  refuse('malformed', `Bad policy: "path" cannot have the segment ${quote(unknown)}. ${fix}.`);
}

/** A key is one segment, even if it has a slash in it. */
export function segmentsOf({ path, key }: Location): string[] {
  return path ? [...path.split('/'), key] : [key];
}

function fitsStar(text: string): boolean {
  return text !== '' && !text.includes('/') && codePoints(text) <= MAX_STAR_LENGTH;
}

function fits(part: string, segment: string, holder: string): boolean {
  if (part === ANY) return fitsStar(segment);
  if (part !== WRITERS_ID) return segment === (part === WRITER ? holder : part);
  return segment.endsWith(`@${holder}`) && fitsStar(segment.slice(0, -holder.length - 1));
}

/** Whether the segments fit as far as both lists go: they lead to one of the pattern's places, name it, or lie below it. */
export function agreesWith(pattern: PathPattern, segments: string[], holder: string): boolean {
  return segments.slice(0, pattern.length).every((segment, at) => fits(pattern[at]!, segment, holder));
}

/** Whether the pattern wants `@` and the holder's key at the end of this location's key. */
export function wantsWritersId(pattern: PathPattern, at: Location, holder: string): boolean {
  const above = segmentsOf(at).slice(0, -1);
  return pattern[above.length] === WRITERS_ID && agreesWith(pattern, above, holder);
}

/** The pattern as a text, with the holder's key filled in. */
export function patternFor(pattern: PathPattern, holder: string): string {
  return pattern.map((part) => part.replace(WRITER, () => holder)).join('/');
}

/** Whether a location that starts with this text can lie at or below one of the pattern's places. */
export function mayStartWith(pattern: PathPattern, start: string, holder: string): boolean {
  const segments = start.split('/');
  const unfinished = segments.pop()!;
  const next = pattern[segments.length] ?? ANY;
  const mayGoOn = hasStar(next) || patternFor([next], holder).startsWith(unfinished);
  return mayGoOn && agreesWith(pattern, segments, holder);
}

/** Whether some location lies at or below a place of both patterns. */
export function patternsMeet(
  one: PathPattern,
  oneHolder: string,
  other: PathPattern,
  otherHolder: string,
): boolean {
  return one.slice(0, other.length).every((part, at) => {
    const otherPart = other[at]!;
    if (!hasStar(part)) return fits(otherPart, patternFor([part], oneHolder), otherHolder);
    if (!hasStar(otherPart)) return fits(part, patternFor([otherPart], otherHolder), oneHolder);
    return part === ANY || otherPart === ANY || oneHolder === otherHolder;
  });
}
