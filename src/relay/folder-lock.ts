/**
 * Keeps two relays out of one data folder, where each would overwrite the other's acknowledged writes.
 *
 * The operating system holds the lock, so it works between containers and ends with its process. Its file is never
 * removed, or two relays could each lock a file of that name. Releases 0.1 and 0.2 know only `#lock`, which holds a
 * process id, so a relay respects that file and writes it too. Deno's lock is of another kind than Node's, so relays on the
 * two know each other by that file as well.
 */
import { closeSync, openSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CertifyError, quote } from '../support/errors';
import { isRunning, mayBeRelayOn, startTimeOf } from './processes';
import { makeFolders, PRIVATE_FILE, relayLockIn } from './stores/lmdb/files';
import { deno, loadPackage, type DenoFile } from './stores/lmdb/packages';

const PID_FILE = '#lock';
/** Past the file's text, because Windows lets nobody read what is locked. */
const LOCKED_BYTE = 1024;
/** How long an old relay takes to fill in its file, or to replace one that it has found stale. */
const STEP_MS = 50;
/** How long an old relay may hold the folder and show no sign of it, as it starts or stops. */
const NO_SIGN_MS = 1500;
/** File systems round their dates, and clocks get corrected. */
const CLOCK_SLACK_MS = 5000;

const pause = (ms: number): void => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

export class FolderInUse extends CertifyError {}

function inUse(advice = 'Stop it, or give another one.'): never {
  throw new FolderInUse('unavailable', `Another relay uses this data folder. ${advice}`);
}

/** The process id in a file: 0 if it has none, and nothing if there is no file. */
function pidIn(file: string): number | undefined {
  try {
    return Number(readFileSync(file, 'utf8')) || 0;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Only old relays need the process id, so a full disk is no reason to stay down. */
function unlessDiskIsFull(write: () => void): void {
  try {
    write();
  } catch (error) {
    if (!['ENOSPC', 'EDQUOT', 'EFBIG'].includes(codeOf(error) ?? '')) throw error;
  }
}

/** Refuses if a relay of 0.1 or 0.2 runs on the folder. Returns the process id that it found to be no such relay's. */
function requireNoOldRelay(folder: string): number | undefined {
  const file = join(folder, PID_FILE);
  if (pidIn(file) === 0) pause(STEP_MS);
  const pid = pidIn(file);
  // A new relay puts its id in both files. In a container, a restarted relay gets the id of the one that was killed.
  if (!pid || (!deno && pid === pidIn(relayLockIn(folder))) || pid === process.pid) return pid;
  const lockedAt = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
  if ((startTimeOf(pid) ?? 0) > lockedAt + CLOCK_SLACK_MS) return pid;
  for (let waited = 0; waited < NO_SIGN_MS && isRunning(pid); waited += STEP_MS) {
    if (mayBeRelayOn(realpathSync(folder), pid))
      inUse(`Give another one or, if none is running, delete ${quote(file)}.`);
    pause(STEP_MS);
  }
  return pid;
}

/** An old relay that starts at the same moment shows by changing the file. */
function replacePidFile(file: string, stale: number | undefined): void {
  if ((pidIn(file) ?? stale) !== stale) inUse();
  rmSync(file, { force: true });
  try {
    unlessDiskIsFull(() => writeFileSync(file, String(process.pid), { flag: 'wx', mode: PRIVATE_FILE }));
  } catch (error) {
    if (codeOf(error) === 'EEXIST') inUse();
    throw error;
  }
  if (stale === undefined) return;
  // An old relay that found the same stale file removes whichever is there.
  pause(STEP_MS);
  if ((pidIn(file) || process.pid) !== process.pid) inUse();
}

/** Takes the system's lock on a file, and returns the function that gives it up. */
function lockFile(file: string): () => void {
  const descriptor = openSync(file, 'a+', PRIVATE_FILE);
  let denoFile: DenoFile | undefined;
  const release = (): void => {
    denoFile?.close();
    closeSync(descriptor);
  };
  try {
    denoFile = deno?.openSync(file, { write: true });
    if (!(
      denoFile?.tryLockSync(true) ?? loadPackage('fs-native-extensions').tryLock(descriptor, LOCKED_BYTE, 1)
    ))
      inUse();
    return release;
  } catch (error) {
    release();
    throw error;
  }
}

/** Makes the folder if need be, and takes it. Returns the function that gives it up. */
export function lockFolder(folder: string): () => void {
  // A missing package is reported before the folder is made.
  if (!deno) loadPackage('fs-native-extensions');
  const stale = requireNoOldRelay(folder);
  makeFolders(folder);
  const pidFile = join(realpathSync(folder), PID_FILE);
  const release = lockFile(relayLockIn(folder));
  try {
    unlessDiskIsFull(() => writeFileSync(relayLockIn(folder), deno ? '' : String(process.pid)));
    replacePidFile(pidFile, stale);
  } catch (error) {
    release();
    throw error;
  }
  return () => {
    rmSync(pidFile, { force: true });
    release();
  };
}
