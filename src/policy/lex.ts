/** GUN's lexical patterns, with the meaning that GUN gives them. */
import { isNumber, isRecord, textOf } from '../support/json';

export interface Lex {
  equals?: string;
  prefix?: string;
  from?: string | number;
  to?: string | number;
}

const bound = (value: unknown): string | number | undefined => (isNumber(value) ? value : textOf(value));

/** Reads a pattern. One that GUN could not use matches nothing. */
export function toLex(source: unknown): Lex {
  if (!isRecord(source)) return { equals: textOf(source) };
  const [equals, prefix] = [textOf(source['=']), textOf(source['*'])];
  if (equals !== source['='] || prefix !== source['*']) return {};
  const [from, to] = [bound(source['>']), bound(source['<'])];
  return from === source['>'] && to === source['<'] ? { equals, prefix, from, to } : { equals, prefix };
}

/** `=` outranks `*`, which outranks a range. A range includes its ends, and all that starts with its lower end. */
export function matches(subject: string, { equals, prefix, from, to }: Lex): boolean {
  if (equals !== undefined) return equals !== '' && subject === equals;
  if (prefix !== undefined) return prefix !== '' && subject.startsWith(prefix);
  if (typeof from === 'string' && subject.startsWith(from)) return true;
  if (from === undefined && to === undefined) return false;
  return (from === undefined || subject >= from) && (to === undefined || subject <= to);
}

/** Whether the pattern matches some text that starts with `start` and goes on. */
export function matchesBeyond(start: string, lex: Lex): boolean {
  const lowest = lex.equals ?? lex.prefix ?? lex.from;
  if (typeof lowest === 'string' && lowest.startsWith(start) && matches(`${lowest}\0`, lex)) return true;
  return lex.equals === undefined ? matches(`${start}\0`, lex) : lex.equals.startsWith(start);
}

/** Whether the pattern names `word` outright, as opposed to reaching it by a shorter prefix or a wide range. */
export function spellsOut(word: string, { equals, prefix, from, to }: Lex): boolean {
  const starts = (part: unknown): boolean => typeof part === 'string' && part.startsWith(word);
  const exact = equals ?? prefix;
  return exact === undefined ? starts(from) && starts(to) : starts(exact);
}
