/** Turns a certificate's policy into rules. Like stock SEA, it passes over keys that it does not know. */
import { isNumber, isRecord, listOf } from '../support/json';
import { withinLimit, type Limits } from '../support/limits';
import { readFields, type Fields } from './fields';
import { toLex, type Lex } from './lex';
import { readPathPattern, type PathPattern } from './path-pattern';

/** A certificate's format. Each has all that the one before it has. */
export type Format = 1 | 2 | 3;

/** One rule. It selects what any of `subtree`, `places`, `location` and `path` with `key` select; the rest narrows that. */
export interface Rule {
  /** A string rule: that path and all below it, or everything for `*`. */
  subtree?: string;
  /** What a policy calls `path`: each place that fits, and all below it. Only format 3 has it. */
  places?: PathPattern;
  location?: Lex;
  path?: Lex;
  key?: Lex;
  /** `?`: a path whose `*` segment stands for the certificant's key. */
  own?: string;
  /** `+`: the location must contain the certificant's key. */
  containsKey?: boolean;
  after?: number;
  before?: number;
  /** These two limit the values, and format 1 lacks them. */
  fields?: Fields;
  frozen?: boolean;
  /** The holder may erase what the rule covers. With `only`, they may not write there. Only format 3 has it. */
  erase?: true | 'only';
}

function compileRule(source: unknown): Rule {
  if (typeof source === 'string') return source ? { subtree: source } : {};
  if (!isRecord(source)) return {};
  const { '#': path, '.': key, '?': own, '+': plus, '=': equals, '*': prefix, '>': from, '<': to } = source;
  if (own !== undefined && (typeof own !== 'string' || !own.split('/').includes('*'))) return {};
  const range = { '>': isNumber(from) ? undefined : from, '<': isNumber(to) ? undefined : to };
  // Beside a path pattern, only a prefix adds anything.
  const location = path ? { '*': prefix } : { '=': equals, '*': prefix, ...range };
  return {
    location: Object.values(location).some((part) => part !== undefined) ? toLex(location) : undefined,
    path: path ? toLex(path) : undefined,
    key: key ? toLex(key) : undefined,
    own,
    containsKey: Boolean(plus) && (typeof plus !== 'string' || plus.includes('*')),
    after: isNumber(from) ? from : undefined,
    before: isNumber(to) ? to : undefined,
  };
}

function compileWithValues(source: unknown): Rule {
  if (!isRecord(source)) return compileRule(source);
  const fields = source.fields === undefined ? undefined : readFields(source.fields);
  return { ...compileRule(source), fields, frozen: source.frozen === true };
}

function compileFormat3(source: unknown): Rule {
  const rule = compileWithValues(source);
  if (!isRecord(source)) return rule;
  const places = 'path' in source ? readPathPattern(source.path) : undefined;
  return {
    ...rule,
    places,
    erase: source.erase === true || source.erase === 'only' ? source.erase : undefined,
  };
}

const COMPILERS = { 1: compileRule, 2: compileWithValues, 3: compileFormat3 };

export function compilePolicy(source: unknown, limits: Limits, format: Format = 1): Rule[] {
  const sources = source ? listOf(source) : [];
  withinLimit('rules', sources.length, limits);
  return sources.map(COMPILERS[format]);
}
