/** The text of one of Radisk's files, in each form that GUN has written. */
import { SEPARATOR } from '../../peer/wire/graph';
import { isRecord } from '../../support/json';
import { fieldOf, type Found } from './found';

/** A soul and key joined by `SEPARATOR`, and what is kept there. */
export type Named = [name: string, entry: unknown];

export const FIRST_FILE = '!';
export const INDEX_FILE = '%1C';
/** What surrounds each item of a file from before JSON. */
export const OLD_MARK = '\x1f';

const OLD_CONSTANTS: Record<string, unknown> = { '+': true, '-': false, ' ': null };

/** An old item is some marks, a character for its type, and a text that runs until as many marks have come again. */
function readOldItem(text: string, start: number, mark: string): { value: unknown; end: number } | undefined {
  let type = start;
  while (text[type] === mark) type++;
  let last = type;
  for (let marks = type - start; marks > 0 && last >= 0; marks--) last = text.indexOf(mark, last + 1);
  if (last <= type) return undefined;
  const [kind, body] = [text[type]!, text.slice(type + 1, last)];
  const end = last + 1;
  if (kind === '"') return { value: body, end };
  if (kind === '#') return { value: { '#': body }, end };
  return { value: kind === '+' && body ? Number(body) : OLD_CONSTANTS[kind], end };
}

/** Each line has a depth, `#`, a fragment of a name, and perhaps `:` or `=` and an entry. */
function* oldEntries(text: string): Generator<Named> {
  const fragments: string[] = [];
  let at = 0;
  const next = (): unknown => {
    const item = readOldItem(text, at, OLD_MARK);
    if (!item) throw new SyntaxError();
    at = item.end;
    return item.value;
  };
  while (at < text.length) {
    const depth = next();
    const fragment = text[at++] === '#' && next();
    if (typeof depth !== 'number' || typeof fragment !== 'string') throw new SyntaxError();
    fragments.splice(depth, Infinity, fragment);
    if (text[at] === ':' || text[at] === '=') {
      at++;
      yield [fragments.join(''), next()];
    }
    if (text[at] === '\n') at++;
  }
}

/** A tree's keys are fragments of names, and `''` holds an entry. Like Radisk, this passes over stray scalars. */
function* treeEntries(tree: unknown): Generator<Named> {
  const waiting: Named[] = [['', tree]];
  for (let next; (next = waiting.pop());) {
    const [name, node] = next;
    if (!isRecord(node)) continue;
    if ('' in node) yield [name, node['']];
    for (const fragment of Object.keys(node).sort().reverse())
      if (fragment) waiting.push([name + fragment, node[fragment]]);
  }
}

/** The entries up to any damage, and whether there was none. */
export function parseRadisk(text: string): { entries: Named[]; isWhole: boolean } {
  const entries: Named[] = [];
  try {
    for (const entry of text[0] === OLD_MARK ? oldEntries(text) : treeEntries(JSON.parse(text)))
      // A `null` is what remains of a field that was taken back.
      if (entry[1] !== null) entries.push(entry);
    return { entries, isWhole: entries.length > 0 || text === '{}' };
  } catch {
    return { entries, isWhole: false };
  }
}

/** Before 2020, an entry was a text: the value, `>`, and the date. */
function readEntry(entry: unknown): { value?: unknown; state?: unknown } {
  if (isRecord(entry)) return { value: entry[':'], state: entry['>'] };
  if (typeof entry !== 'string') return {};
  return {
    value: readOldItem(entry, 0, SEPARATOR)?.value,
    state: readOldItem(entry, entry.lastIndexOf('>') + 1, SEPARATOR)?.value,
  };
}

export function foundIn([name, entry]: Named): Found {
  const [soul = ''] = name.split(SEPARATOR, 1);
  const key = name.slice(soul.length + 1);
  const message = 'The entry has no date, or no value that GUN can store. [malformed]';
  return fieldOf({ soul, key, ...readEntry(entry) }) ?? { soul, key, code: 'malformed', message };
}
