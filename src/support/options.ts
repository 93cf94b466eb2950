/** Readers for single options. Each returns `undefined` for an option that is not given. */
import { refuse } from './errors';
import { isNumber, listOf } from './json';

export function option<T>(
  value: unknown,
  name: string,
  isValid: (value: unknown) => value is T,
  form: string,
): T | undefined {
  if (value === undefined || isValid(value)) return value;
  refuse('malformed', `Give the option "${name}" as ${form}.`);
}

/** Timers take nothing longer. */
const MAX_DELAY = 2 ** 31 - 1;

export function milliseconds(value: unknown, name: string, most = MAX_DELAY): number | undefined {
  const isValid = (given: unknown): given is number => isNumber(given) && given >= 0 && given <= most;
  return option(value, name, isValid, `milliseconds, from 0 to ${most}`);
}

export function positive(value: unknown, name: string): number | undefined {
  return option(value, name, (given): given is number => isNumber(given) && given > 0, 'a number above 0');
}

export function flag(value: unknown, name: string): boolean | undefined {
  return option(value, name, (given) => typeof given === 'boolean', 'true or false');
}

export function list<T>(value: unknown, read: (item: unknown) => T): T[] | undefined {
  return value === undefined ? undefined : listOf(value).map(read);
}
