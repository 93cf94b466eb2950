/** Writes the tree that a Radisk file holds, around the faults in how stock GUN reads one. */
import type { Named } from './radisk-file';

/** Radisk passes over a fragment that is `undefined`, and finds an inherited member in place of the others. */
const MISREAD = new RegExp(`^(undefined$|${Object.getOwnPropertyNames(Object.prototype).join('|')})`);

/** GUN's JSON parser pauses after this many steps, and forgets the key that it has just read. */
const STEPS_TO_PAUSE = 32 * 1024;

/** Adds a node's JSON in parts, none of which a pause may cut. The sorted entries' names agree up to `depth`. */
function addNode(parts: string[], entries: readonly Named[], depth: number): void {
  for (let from = 0, to = 1; from < entries.length; from = to++) {
    const [first, entry] = entries[from]!;
    if (from) parts.push(',');
    if (first.length === depth) {
      parts.push(`"":${JSON.stringify(entry)}`);
      continue;
    }
    while (entries[to]?.[0][depth] === first[depth]) to++;
    const [last] = entries[to - 1]!;
    let end = depth + 1;
    while (end < first.length && first[end] === last[end]) end++;
    if (MISREAD.test(first.slice(depth, end))) end = depth + 1;
    parts.push(`${JSON.stringify(first.slice(depth, end))}:{`);
    addNode(parts, entries.slice(from, to), end);
    parts.push('}');
  }
}

/** The parser takes a step for each quotation mark, and for each character outside a string. */
function stepsIn(json: string): number {
  let steps = 0;
  for (let at = 0, isInString = false; at < json.length; at++) {
    const char = json[at];
    if (char === '"') isInString = !isInString;
    if (char === '\\' ? json[++at] === '"' : char === '"' || !isInString) steps++;
  }
  return steps;
}

const withoutInnerQuotes = (json: string): string =>
  json.replace(/\\./g, (escape) => (escape === '\\"' ? '\\u0022' : escape));

/** Joins the parts, with spaces for each pause to fall on. */
function joinAroundPauses(parts: readonly string[]): string {
  let left = STEPS_TO_PAUSE;
  const padded = parts.map((given) => {
    const givenSteps = stepsIn(given);
    const part = givenSteps < STEPS_TO_PAUSE ? given : withoutInnerQuotes(given);
    const steps = part === given ? givenSteps : stepsIn(part);
    // A number is stored only at the character after it, so that one must fit too.
    const spaces = part.length > 1 && steps >= left ? left : 0;
    left = (left - spaces || STEPS_TO_PAUSE) - steps;
    return ' '.repeat(spaces) + part;
  });
  return padded.join('');
}

export function treeText(entries: readonly Named[]): string {
  const parts = ['{'];
  const sorted = entries.toSorted(([a], [b]) => (a < b ? -1 : 1));
  addNode(parts, sorted, 0);
  return joinAroundPauses([...parts, '}']);
}
