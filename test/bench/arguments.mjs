import { parseArgs } from 'node:util';

/** The command line, where each option is a number. Takes their defaults by name. */
export function numericArguments(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const numbers = Object.entries({ ...defaults, ...values }).map(([name, value]) => [name, Number(value)]);
  return { values: Object.fromEntries(numbers), positionals };
}
