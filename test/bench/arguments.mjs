import { parseArgs } from 'node:util';

/** The command line, where each option is a number unless its default is a text. Takes the defaults by name. */
export function readArguments(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const entries = Object.entries({ ...defaults, ...values }).map(([name, value]) => [
    name,
    typeof defaults[name] === 'string' ? value : Number(value),
  ]);
  return { values: Object.fromEntries(entries), positionals };
}
