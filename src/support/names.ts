/** Unknown option names are errors, and the error offers the nearest right name. */
import { quote, refuse } from './errors';
import { isRecord } from './json';

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let line = 0; line < from.length; line++) {
    const next = [line + 1];
    for (let column = 0; column < to.length; column++) {
      const swap = row[column]! + (from[line] === to[column] ? 0 : 1);
      next.push(Math.min(swap, row[column + 1]! + 1, next[column]! + 1));
    }
    row = next;
  }
  return row[to.length]!;
}

/** The known name that `name` was most likely meant to be, if any is close. */
export function nearest(name: string, known: readonly string[]): string | undefined {
  const distance = (other: string): number =>
    editDistance(name.slice(0, 40).toLowerCase(), other.toLowerCase());
  const best = [...known].sort((a, b) => distance(a) - distance(b))[0];
  return best && distance(best) <= Math.max(name.length, best.length) / 2 ? best : undefined;
}

/** Returns `given` if it is an object whose every key is known. */
export function withKnownKeys(
  given: unknown,
  known: readonly string[],
  what: string,
): Record<string, unknown> {
  if (!isRecord(given)) refuse('malformed', `Expected an object of ${what}s.`);
  for (const name of Object.keys(given)) {
    if (known.includes(name)) continue;
    const meant = nearest(name, known);
    const hint = meant ? `Did you mean "${meant}"?` : `Use ${known.join(', ')}.`;
    refuse('malformed', `Unknown ${what} ${quote(name)}. ${hint}`);
  }
  return given;
}
