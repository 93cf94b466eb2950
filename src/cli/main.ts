#!/usr/bin/env node
/** The `gun-certify` command: runs a subcommand, and turns how it ended into output and an exit code. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CommanderError } from 'commander';
import { CertifyError } from '../support/errors';
import { EXIT, print, printJson, Refused, withoutSecrets } from './output';
import { createProgram } from './program';

function fail(thrown: unknown): void {
  if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
  const error = thrown instanceof Refused ? thrown.cause : thrown;
  const message = withoutSecrets(error instanceof Error ? error.message : String(error));
  process.exitCode = thrown instanceof Refused ? EXIT.refused : EXIT.misuse;
  if (process.argv.includes('--json'))
    printJson({ ok: false, code: error instanceof CertifyError ? error.code : 'misuse', message });
  // Commander has printed its own.
  if (!(thrown instanceof CommanderError))
    print([`${thrown instanceof Refused ? 'Refused' : 'error'}: ${message}`], process.stderr);
}

async function main(): Promise<void> {
  const { version } = JSON.parse(readFileSync(join(__dirname, '../package.json'), 'utf8')) as {
    version: string;
  };
  // Any user of the machine can list a process's arguments, and a database's URL may hold its password.
  if (process.argv.some((word) => /^--database|postgres(ql)?:\/\//.test(word))) process.title = 'gun-certify';
  // A closed pipe, as after `| head`, or a full disk is no reason to crash.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  await createProgram(version).parseAsync().catch(fail);
  // GUN's timers would keep the process alive.
  process.stdout.write('', () => process.exit());
}

void main();
