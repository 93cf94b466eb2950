/** What the command prints, and its exit codes. */
import { format } from 'node:util';
import { printable } from '../support/errors';

export const EXIT = { allowed: 0, refused: 1, misuse: 2 } as const;

/** The command was called wrongly, as opposed to being told no. */
export class Misuse extends Error {}

/** The command was called rightly, and the answer is no. */
export class Refused extends Error {}

export function refusedBy(cause: unknown): never {
  throw new Refused(undefined, { cause });
}

/** Prints lines. Their text may come from a certificate or a peer, so nothing in it reaches the terminal as a command. */
export function print(lines: string[], to: NodeJS.WriteStream = process.stdout): void {
  to.write(`${lines.map(printable).join('\n')}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).split('\n'));
}

/** Prints what a command has done: as one line, or with `--json` as its facts. */
export function printDone({ json }: { json?: boolean }, line: string, facts: object): void {
  if (json) printJson({ ok: true, ...facts });
  else print([line]);
}

/** The value of `priv` or `epriv`, even cut short, or a lone word of a private key's length. A public key has a dot. */
const PRIVATE_KEY = /(?<=priv\\*["']?\s*:\s*\\*["']?)[\w-]+|(?<![\w.-])[\w-]{43}(?![\w-]|\.[\w-])/g;

/** An invitation holds a private key. */
const TOKEN = /invite1_[\w-]{40,}/g;

/** All that follows a database URL's scheme, because a password that is not escaped can hold anything. */
const DATABASE_URL = /(?<=postgres(?:ql)?:\/\/)(?!user@host:)\S.*/gi;

/** An error may quote an argument, and a slip can make that a private key or a database's password. */
export function withoutSecrets(text: string): string {
  return text.replace(TOKEN, '<hidden>').replace(PRIVATE_KEY, '<hidden>').replace(DATABASE_URL, '<hidden>');
}

const GREETING = /^(Hello wonderful person|AXE relay enabled)/;

/** GUN logs to standard output, which belongs to the command's result, and may repeat a peer's text there. */
export function divertConsole(): void {
  console.log = (...parts: unknown[]) => {
    const line = format(...parts);
    if (!GREETING.test(line)) print([line], process.stderr);
  };
}

export function printWarnings(warnings: string[]): void {
  for (const warning of warnings) print([`warning: ${withoutSecrets(warning)}`], process.stderr);
}
