/** What the command prints, and its exit codes. */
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

/** GUN logs to standard output, which belongs to the command's result. */
export function divertConsole(): void {
  console.log = console.error;
}
