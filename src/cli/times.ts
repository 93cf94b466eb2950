/** Durations and dates as they are typed on a command line. An error says what the text lacks. */
import { quote } from '../support/errors';
import { unwrap } from './input';
import { Misuse } from './output';

const DAY = 86_400_000;
const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/i, 1],
  [/^(s|secs?|seconds?)$/i, 1000],
  // A capital M alone could be minutes or months.
  [/^m$/, 60_000],
  [/^(mins?|minutes?)$/i, 60_000],
  [/^(h|hrs?|hours?)$/i, 3_600_000],
  [/^(d|days?)$/i, DAY],
  [/^(w|wks?|weeks?)$/i, 7 * DAY],
  [/^(mo|months?)$/i, 30 * DAY],
  [/^(y|yrs?|years?)$/i, 365 * DAY],
];
const DURATION = /^(?:\+|in )?((?:\d+(?:\.\d+)?\s*[a-z]+\s*)+)$/i;
const DATE = /^(\d{4}-\d\d-\d\d)(?:(?:T|\s+)(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)\s*(.*))?$/i;
const ZONE = /^(?:Z|UTC|GMT|(?:UTC|GMT)?([+-]\d\d)(?::?(\d\d))?)$/i;

/** What is wrong with the forms that people try, other than a whole date. */
const FAULTS: [RegExp, string][] = [
  [/^\d{9,11}$/, 'looks like seconds since 1970. Add 000 for milliseconds'],
  [/^\d{4}$/, 'has no unit or, as a year, no month and day'],
  [/^\d+(\.\d+)?$/, 'has no unit'],
  [/^\d{4}-\d\d$/, 'has no day'],
  [/^\d\d?[-/.]\d\d?$/, 'has no year'],
  [/^T?\d\d?:\d\d/, 'has no date'],
  [/^\d{4}-\d\d-\d\d[T ]\d\d?(Z|$|[+-])/i, 'has no minutes'],
  [/^\d\d?[-/.]\d\d?[-/.]\d/, 'does not say which is the day and which the month. Put the year first'],
  [/^\d{4}[-/.]\d/, 'needs hyphens, and two digits for each part after the year'],
  [/^[\d.]+\s*[a-z]+$/i, 'has an unknown unit. Use ms, s, m, h, d, w, mo or y'],
];

function lengthOf(text: string): number | undefined {
  const parts = DURATION.exec(text)?.[1]?.matchAll(/([\d.]+)\s*([a-z]+)/gi);
  if (!parts) return undefined;
  let length = 0;
  for (const [, amount, unit = ''] of parts)
    length += Number(amount) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
  return Number.isFinite(length) ? Math.round(length) : undefined;
}

/** The time that a date names, or what is wrong with it. */
function readDate(text: string): number | string {
  const [, day, time, zone = ''] = DATE.exec(text) ?? [];
  if (!day) return FAULTS.find(([form]) => form.test(text))?.[1] ?? 'is not a time';
  // Date.parse takes 30 February for a day in March.
  if (!new Date(day).toJSON()?.startsWith(day)) return 'names a day that does not exist';
  if (!time) return Date.parse(day);
  // Without a zone, the same command would mean another time on another machine.
  if (!zone) return 'has no time zone. Add Z for UTC, or an offset such as +02:00';
  const [known, hours = '+00', minutes = '00'] = ZONE.exec(zone) ?? [];
  if (!known) return 'has an unknown time zone. Use Z for UTC, or an offset such as +02:00';
  const parsed = Date.parse(`${day}T${time}${hours}:${minutes}`);
  return Number.isNaN(parsed) ? 'names a time of day or an offset that does not exist' : parsed;
}

/** A length of time such as `90s` or `30 days`, in milliseconds. */
export function duration(text: string, name: string): number {
  const length = lengthOf(unwrap(text));
  if (length === undefined)
    throw new Misuse(`Give ${name} with a unit, such as 90s, 15m, 1h or 30d, not ${quote(text)}.`);
  return length;
}

/** A time from now, an ISO date, or milliseconds since 1970. */
export function instant(given: string | undefined, name: string): number | undefined {
  if (given === undefined) return undefined;
  const text = unwrap(given);
  const length = lengthOf(text);
  if (length !== undefined) return Date.now() + length;
  if (/^\d{12,15}$/.test(text)) return Number(text);
  const date = readDate(text);
  if (typeof date === 'number') return date;
  throw new Misuse(
    `${quote(text)} ${date}. Give ${name} as a time from now (1h, 30d) or a date (2030-01-31T12:00Z).`,
  );
}
