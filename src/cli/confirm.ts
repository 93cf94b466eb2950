/** Whatever destroys data first says what will go, and goes on only with a yes. */
import { createInterface } from 'node:readline';
import { Misuse, print, refusedBy } from './output';

export const YES = 'do not ask; needed where there is no terminal';

function ask(question: string): Promise<string> {
  const terminal = createInterface(process.stdin, process.stderr);
  return new Promise<string>((done) => {
    // Ctrl-C and Ctrl-D close it.
    terminal.once('close', () => done('')).question(question, done);
  }).finally(() => terminal.close());
}

export async function confirm(whatWillGo: string[], { yes }: { yes?: boolean }): Promise<void> {
  print(whatWillGo, process.stderr);
  if (yes) return;
  if (!process.stdin.isTTY || !process.stderr.isTTY || process.stdin.readableEnded)
    throw new Misuse('Nothing was changed, because there is no terminal to ask on. Give --yes to go ahead.');
  if (!/^y(es)?$/i.test((await ask('Go ahead? [y/N] ')).trim()))
    refusedBy(new Misuse('Nothing was changed.'));
}
