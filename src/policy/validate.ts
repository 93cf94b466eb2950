/** Checks a policy at issue, where a part that would do nothing is a mistake worth reporting. */
import { quote, refuse } from '../support/errors';
import { isNumber, isRecord, listOf } from '../support/json';
import { withKnownKeys } from '../support/names';
import type { Format } from './compile';
import { readFields } from './fields';
import { isPath } from './location';
import { readPathPattern } from './path-pattern';

const LEX_KEYS = ['=', '*', '>', '<'];
const FORMAT_2_RULE_KEYS = [...LEX_KEYS, '#', '.', '+', '?', 'fields', 'frozen'];
export const RULE_KEYS = [...FORMAT_2_RULE_KEYS, 'path', 'erase'];

const isText = (value: unknown): boolean => typeof value === 'string' && value !== '';

function need(condition: unknown, advice: string): void {
  if (!condition) refuse('malformed', `Bad policy: ${advice}.`);
}

/** Returns how many ways of selecting the pattern uses: an exact text, a prefix, a range. */
function checkPattern(pattern: Record<string, unknown>, isRange: (bound: unknown) => boolean): number {
  for (const key of LEX_KEYS.filter((name) => name in pattern)) {
    const isBound = key === '>' || key === '<';
    need(isText(pattern[key]) || (isBound && isNumber(pattern[key])), `give "${key}" a non-empty string`);
  }
  const ways = ['=' in pattern, '*' in pattern, isRange(pattern['>']) || isRange(pattern['<'])].filter(
    Boolean,
  );
  need(ways.length < 2, 'use one of "=", "*" and a range in a pattern');
  return ways.length;
}

/** A star in a path is only a character, so `a/*` would silently miss all that it was meant for. */
export function refuseStar(path: string): void {
  if (path === '*' || !path.split('/').includes('*')) return;
  refuse('malformed', 'A path already covers all below it. Write "inbox", not "inbox/*".');
}

function checkPathRule(rule: Record<string, unknown>): void {
  readPathPattern(rule.path);
  for (const [key, value] of Object.entries(rule)) {
    const isDate = (key === '>' || key === '<') && isNumber(value);
    need(
      key === 'path' || key === 'fields' || key === 'erase' || isDate,
      `"path" goes only with "fields" and "erase", and with times in ">" and "<". Put ${quote(key)} in a rule of its own`,
    );
  }
  if (!('fields' in rule)) return;
  for (const key of readFields(rule.fields).keys()) {
    need(
      /^[^*/]+$/.test(key),
      `beside "path", "fields" lists an item's own keys, so it cannot have ${quote(key)}. Name each key, without "*" or "/"`,
    );
  }
}

function checkRule(source: unknown, format: Format): void {
  if (!isRecord(source)) {
    need(isPath(source), 'a rule is a pattern, or a path such as "a/b" with no slash at either end');
    need(
      !/(^|\/)\*\/[^*]/.test(source as string),
      `a star in a plain path is only a character. For any one segment, write { path: ${quote(source as string)} }`,
    );
    refuseStar(source as string);
    return;
  }
  const rule = withKnownKeys(source, format < 3 ? FORMAT_2_RULE_KEYS : RULE_KEYS, 'rule key');
  need(
    !('erase' in rule) || typeof rule.erase === 'boolean' || rule.erase === 'only',
    `give "erase" as true or 'only'`,
  );
  if ('path' in rule) return checkPathRule(rule);
  const ways = checkPattern(rule, isText);
  for (const key of ['#', '.'].filter((name) => name in rule)) {
    const pattern = rule[key];
    const usable = isRecord(pattern)
      ? checkPattern(withKnownKeys(pattern, LEX_KEYS, 'pattern key'), (bound) => bound !== undefined)
      : isText(pattern);
    need(usable, `give "${key}" a string or a pattern`);
  }
  const own = rule['?'];
  need(!('?' in rule) || (isPath(own) && own.split('/').includes('*')), 'write "?" like "posts/*"');
  need(!('+' in rule) || rule['+'] === '*', 'write "+" as "*"');
  need(!('#' in rule) || !ways || '*' in rule, 'beside "#", only "*" can select');
  need(!('frozen' in rule) || typeof rule.frozen === 'boolean', 'give "frozen" as true or false');
  if ('fields' in rule) readFields(rule.fields);
  need(ways || '#' in rule || '.' in rule || own, 'a rule needs a place, such as "*": "inbox"');
}

/** To the other checks it would look like an empty object, and their advice would not name the cause. */
export function refuseRegExp(policy: unknown): void {
  const parts = listOf(policy).flatMap((rule) => [rule, ...(isRecord(rule) ? Object.values(rule) : [])]);
  need(!parts.some((part) => part instanceof RegExp), 'give a path or a prefix, not a regular expression');
}

/** Whether any rule has `fields` or is `frozen`. */
export function limitsValues(policy: unknown): boolean {
  return listOf(policy).some((rule) => isRecord(rule) && ('fields' in rule || rule.frozen === true));
}

const hasKey = (policy: unknown, key: string): boolean =>
  listOf(policy).some((rule) => isRecord(rule) && key in rule);

export function needsFormat3(policy: unknown): boolean {
  return hasKey(policy, 'path') || hasKey(policy, 'erase');
}

export function validatePolicy(policy: unknown, action: 'read' | 'write', format: Format = 3): void {
  for (const rule of listOf(policy)) checkRule(rule, format);
  need(action === 'write' || !limitsValues(policy), '"fields" and "frozen" belong in a write rule');
  need(action === 'write' || !hasKey(policy, 'erase'), '"erase" belongs in a write rule');
}
