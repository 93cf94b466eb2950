/**
 * Has a child process run a command that reads a data folder, for two reasons. LMDB tells readers apart by process id,
 * and two containers often have the same one: another child has another id. And damage can end LMDB's process with a
 * signal, which only a parent can explain.
 */
import { fork, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { DamagedStore, isProcessIdTaken } from '../../relay/stores/lmdb/files';

const IS_CHILD = 'GUN_CERTIFY_READER';
/** The child's exit code, which never becomes the command's. */
const ID_IS_TAKEN = 75;
const CRASHES: readonly string[] = ['SIGBUS', 'SIGSEGV', 'SIGABRT'];
export const INTERRUPTIONS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function endBy(signal: NodeJS.Signals): never {
  process.kill(process.pid, signal);
  // The first process of a container cannot end itself with a signal.
  process.exit(128 + constants.signals[signal]);
}

/** The standard streams, and those that the shell names in an argument, as for `>(gzip)`. */
function sharedStreams(args: readonly string[]): StdioOptions {
  const named = args.flatMap((word) => /\/(?:dev|proc\/self)\/fd\/(\d{1,3})$/.exec(word)?.[1] ?? []);
  const shared = [0, 1, 2, ...named.map(Number)];
  const length = Math.max(...shared) + 1;
  return [...Array.from({ length }, (_, fd) => (shared.includes(fd) ? fd : ('ignore' as const))), 'ipc'];
}

async function runChild(): Promise<[code: number | null, signal: NodeJS.Signals | null]> {
  const [, program = '', ...args] = process.argv;
  const child = fork(program, args, { stdio: sharedStreams(args), env: { ...process.env, [IS_CHILD]: '1' } });
  const passOn = (signal: NodeJS.Signals): void => void child.kill(signal);
  for (const signal of INTERRUPTIONS) process.on(signal, passOn);
  try {
    return (await once(child, 'exit')) as [number | null, NodeJS.Signals | null];
  } finally {
    for (const signal of INTERRUPTIONS) process.off(signal, passOn);
  }
}

/** Runs `read` if this is the child. Otherwise it starts the child, and ends as that does. */
export async function inReaderProcess(data: string, read: () => Promise<void>): Promise<void> {
  if (process.env[IS_CHILD]) {
    if (isProcessIdTaken(data)) process.exit(ID_IS_TAKEN);
    // A reader that outlived a killed command would keep the relay from reusing space.
    process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
    return read();
  }
  let [code, signal] = await runChild();
  while (code === ID_IS_TAKEN) [code, signal] = await runChild();
  if (signal && CRASHES.includes(signal)) throw new DamagedStore(data, `reading it ended with ${signal}`);
  if (signal) endBy(signal);
  process.exitCode = code ?? undefined;
}
