/** Durations, dates and lists as they are typed on a command line. */
import { quote } from '../support/errors';
import { unwrap } from './input';
import { Misuse } from './output';

const UNITS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};
const DURATION = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d|w)$/;
/** A time of day needs its zone, or the same command would mean another time on another machine. */
const DATE = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

function lengthOf(text: string): number | undefined {
  const [, amount, unit = ''] = DURATION.exec(text.trim()) ?? [];
  return amount === undefined ? undefined : Math.round(Number(amount) * UNITS[unit]!);
}

/** A length of time such as `90s`, in milliseconds. */
export function duration(text: string, name: string): number {
  const length = lengthOf(text);
  if (length === undefined)
    throw new Misuse(`Give ${name} with a unit, such as 90s, 15m, 1h or 30d, not ${quote(text)}.`);
  return length;
}

/** A time from now, an ISO date, or milliseconds since 1970. */
export function instant(text: string | undefined, name: string): number | undefined {
  if (text === undefined) return undefined;
  const length = lengthOf(text);
  if (length !== undefined) return Date.now() + length;
  if (/^\d{12,15}$/.test(text)) return Number(text);
  const day = DATE.exec(text)?.[1];
  // Date.parse takes 30 February for a day in March.
  if (day && new Date(day).toJSON()?.startsWith(day) && Date.parse(text)) return Date.parse(text);
  throw new Misuse(
    `Give ${name} as a time from now (1h, 30d) or a date (2030-01-31T12:00Z), not ${quote(text)}.`,
  );
}

/** Collects a repeated option. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Collects a repeated option whose values may also be separated by commas. */
export function keys(value: string, earlier: string[] = []): string[] {
  // The pieces of a key pair would pass for names of blocklists, and so be published in the certificate.
  if (/priv\W*:/.test(value))
    throw new Misuse('A key pair was given in place of a public key. Give its "pub" alone.');
  return [...earlier, ...value.split(',').map(unwrap)];
}

const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];

/** Bytes, from a text such as `500`, `50MB` or `2 GiB`. */
export function size(text: string, name: string): number {
  const [, count, prefix = '', binary] = /^\s*(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?\s*$/i.exec(text) ?? [];
  if (count === undefined) throw new Misuse(`Give ${name} as a size, such as 50MB or 2GiB.`);
  return Math.floor(Number(count) * (binary ? 1024 : 1000) ** SIZE_PREFIXES.indexOf(prefix.toLowerCase()));
}
