/** JSON from strangers: parsed within a depth, and written in one canonical order. */
import { refuse } from './errors';
import { tooLarge, type Limits } from './limits';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Whether a value is an object with named keys. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isNumber(value: unknown): value is number {
  return Number.isFinite(value);
}

export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** One value, or a list of them, as a list. */
export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? Array.from(value) : [value];
}

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;

/** A parsed item takes many times the memory of its text. No certificate or batch of messages has nearly this many. */
const MAX_ITEMS = 500_000;

/** V8 hashes a longer text by its length alone, so parsing many such keys compares each with all the others. */
const LONGEST_HASHED = 16_383;
const MAX_UNHASHED_KEYS = 1024;

/** What has been seen so far, for texts that share their bounds. */
export class Tally {
  items = 0;
  unhashedKeys = 0;
}

/** Scans before parsing, because parsing megabytes of brackets would build every one of them first. */
function checkShape(text: string, limits: Limits, tally: Tally): void {
  let lastLength = 0;
  for (let at = 0, depth = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) {
      const start = at + 1;
      for (let inner; ++at < text.length && (inner = text.charCodeAt(at)) !== QUOTE;)
        if (inner === BACKSLASH) at++;
      lastLength = at - start;
    } else if (char === COLON) {
      if (lastLength > LONGEST_HASHED && ++tally.unhashedKeys > MAX_UNHASHED_KEYS)
        refuse('too-large', 'Too many names are very long. Use shorter ones.');
    } else if (char === 0x7d || char === 0x5d) {
      depth--;
    } else if (char === 0x7b || char === 0x5b || char === COMMA) {
      if (char !== COMMA && ++depth > limits.depth) tooLarge('depth', limits);
      if (++tally.items > MAX_ITEMS) refuse('too-large', `Send JSON of at most ${MAX_ITEMS} items.`);
    }
  }
}

/** Parses JSON. Text that is not JSON gives `undefined`; text with too many levels or items is refused. */
export function parseJson(text: string, limits: Limits, tally = new Tally()): Json | undefined {
  checkShape(text, limits, tally);
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

/** Writes a caller's object as JSON, which fails for cycles and the like. */
export function toJson(value: unknown, what: string): string {
  try {
    const text = JSON.stringify(value) as string | undefined;
    if (text !== undefined) return text;
  } catch {
    // Refused below.
  }
  refuse('malformed', `${what} is not JSON.`);
}

/** JSON with every object's keys sorted, as GUN writes it on Node. */
export function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(value[key])}`)
    .join()}}`;
}
