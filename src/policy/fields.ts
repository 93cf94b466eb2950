/** A rule's `fields`: the values that each key takes, in the words of JSON Schema. */
import { printable, quote, refuse } from '../support/errors';
import { isNumber, isRecord, listOf } from '../support/json';
import { withKnownKeys } from '../support/names';

const TYPES = ['string', 'number', 'integer', 'boolean', 'null', 'link'] as const;
const KEYWORDS = ['type', 'enum', 'const', 'minLength', 'maxLength', 'minimum', 'maximum'];

export type FieldType = (typeof TYPES)[number];
type Scalar = string | number | boolean | null;

/** The values that one key takes. As in JSON Schema, a length bears only on strings, and a bound only on numbers. */
export interface FieldRule {
  /** `'link'` is a pointer to a node. */
  type?: FieldType | readonly FieldType[];
  enum?: readonly Scalar[];
  const?: Scalar;
  /** In Unicode code points. */
  minLength?: number;
  maxLength?: number;
  minimum?: number;
  maximum?: number;
}

export type Fields = ReadonlyMap<string, FieldRule>;

function isScalar(value: unknown): boolean {
  return value === null || typeof value === 'string' || typeof value === 'boolean' || isNumber(value);
}

function readFieldRule(key: string, source: unknown): FieldRule {
  const need = (condition: unknown, advice: string): void => {
    if (!condition) refuse('malformed', `Bad policy: for the field ${quote(key)}, ${advice}.`);
  };
  need(isRecord(source), "give an object such as { type: 'string' }");
  const given = withKnownKeys(source, KEYWORDS, 'field keyword');
  const types = 'type' in given ? listOf(given.type) : [...TYPES];
  need(
    types.length && types.every((type) => TYPES.includes(type as FieldType)),
    `give "type" as one or more of ${TYPES.join(', ')}`,
  );
  const choices = given.enum;
  need(
    !('enum' in given) || (Array.isArray(choices) && choices.length && listOf(choices).every(isScalar)),
    'give "enum" as a list of strings, numbers, booleans or null',
  );
  need(!('const' in given) || isScalar(given.const), 'give "const" as a string, a number, a boolean or null');
  for (const name of ['minLength', 'maxLength'].filter((each) => each in given)) {
    need(Number.isInteger(given[name]) && (given[name] as number) >= 0, `give "${name}" as a whole number`);
    need(types.includes('string'), `"${name}" needs the type string`);
  }
  for (const name of ['minimum', 'maximum'].filter((each) => each in given)) {
    need(isNumber(given[name]), `give "${name}" as a number`);
    need(types.includes('number') || types.includes('integer'), `"${name}" needs the type number or integer`);
  }
  const rule = given as FieldRule;
  const { minLength = 0, maxLength = Infinity, minimum = -Infinity, maximum = Infinity } = rule;
  need(minLength <= maxLength && minimum <= maximum, 'set the lower limit no higher than the upper');
  const listed = 'const' in rule ? [rule.const] : rule.enum;
  need(!listed || listed.some((value) => !limitBroken(rule, value)), 'no value meets all the keywords');
  return rule;
}

export function readFields(source: unknown): Fields {
  if (!isRecord(source) || !Object.keys(source).length)
    refuse('malformed', `Bad policy: give "fields" as an object such as { text: { type: 'string' } }.`);
  return new Map(Object.entries(source).map(([key, rule]) => [key, readFieldRule(key, rule)]));
}

function hasType(value: unknown, type: unknown): boolean {
  if (type === 'integer') return Number.isInteger(value);
  return type === 'link' ? isRecord(value) : typeof value === type;
}

export function codePoints(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at += text.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

/** The limit that a value breaks, as words that follow "takes". */
export function limitBroken(rule: FieldRule, value: unknown): string | undefined {
  const { type, minLength = 0, maxLength = Infinity, minimum = -Infinity, maximum = Infinity } = rule;
  const shown = (values: unknown): string => printable(JSON.stringify(values).slice(0, 200));
  if ('const' in rule && value !== rule.const) return `only ${shown(rule.const)} (const)`;
  if (rule.enum && !rule.enum.includes(value as Scalar)) return `one of ${shown(rule.enum)} (enum)`;
  if (value === null) return undefined;
  if (type && !listOf(type).some((each) => hasType(value, each)))
    return `the type ${listOf(type).join(' or ')}`;
  if (typeof value === 'string') {
    const length = codePoints(value);
    if (length < minLength) return `at least ${minLength} characters (minLength)`;
    if (length > maxLength) return `at most ${maxLength} characters (maxLength)`;
  }
  if (typeof value === 'number') {
    if (value < minimum) return `at least ${minimum} (minimum)`;
    if (value > maximum) return `at most ${maximum} (maximum)`;
  }
  return undefined;
}

/**
 * Checks a rule's `fields` at once, and returns the function that judges one value by them. That gives the limit which
 * the value breaks, as words that follow "takes", or `undefined`. A key that is not named takes no value.
 */
export function valueChecker(
  fields: Readonly<Record<string, FieldRule>>,
): (key: string, value: unknown) => string | undefined {
  const rules = readFields(fields);
  return (key, value) => {
    const rule = rules.get(key);
    return rule ? limitBroken(rule, value) : `no value, as "fields" does not name it`;
  };
}
