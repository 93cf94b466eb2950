/** The database's files in a data folder: where they lie, who may read them, and whether LMDB can open them safely. */
import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { CertifyError, quote, refuse } from '../../../support/errors';
import { deno, loadPackage } from './packages';
import { damageIn } from './pages';

/** Radisk encodes `#` in names, so none of its files can have this one. */
const FOLDER = '#lmdb';
export const PRIVATE_FOLDER = 0o700;
export const PRIVATE_FILE = 0o600;
/** Enough for LMDB's table of readers and for an empty database. */
const FIRST_BYTES = 256 * 1024;
/** The pages that are checked at each opening. They are all of a small store, and the top of a large one. */
const CHECKED_PAGES = 2000;

export class DamagedStore extends CertifyError {
  constructor(data: string, damage: string) {
    super(
      'unavailable',
      `The database in ${quote(data)} is damaged: ${damage}. Import a backup into a new folder, or move "${FOLDER}" away to start without it.`,
    );
  }
}

export const dataFileIn = (data: string): string => resolve(data, FOLDER, 'data.mdb');
export const readersFileIn = (data: string): string => resolve(data, FOLDER, 'lock.mdb');
export const relayLockIn = (data: string): string => resolve(data, FOLDER, 'relay.lock');

/** Whether a data folder has a database, or what is left of one. */
export function hasStore(data: string): boolean {
  return existsSync(dataFileIn(data)) || existsSync(readersFileIn(data));
}

export function makeFolders(data: string): void {
  mkdirSync(dirname(dataFileIn(data)), { recursive: true, mode: PRIVATE_FOLDER });
}

/** Earlier releases left the files open to every user. */
export function makePrivate(data: string): void {
  try {
    chmodSync(dirname(dataFileIn(data)), PRIVATE_FOLDER);
    for (const file of [dataFileIn(data), readersFileIn(data)]) chmodSync(file, PRIVATE_FILE);
  } catch {
    // The files are another user's, who chose to share them, or the file system has no modes.
  }
}

/** On a full disk, LMDB dies of a signal as it makes its files, and leaves them half made. */
export function requireRoomForNewFiles(data: string): void {
  if (existsSync(readersFileIn(data))) return;
  const trial = resolve(data, FOLDER, 'room');
  try {
    writeFileSync(trial, Buffer.alloc(FIRST_BYTES));
  } finally {
    rmSync(trial, { force: true });
  }
}

export function requireSoundFile(data: string, maxPages = CHECKED_PAGES): void {
  const file = dataFileIn(data);
  const damage = existsSync(file) ? damageIn(file, maxPages) : 'is missing';
  if (damage) throw new DamagedStore(data, `data.mdb ${damage}`);
}

/** Whether another holds a write lock on these bytes. A length of 0 runs to the end. Deno cannot tell. */
function isLocked(file: string, offset: number, length: number): boolean | undefined {
  if (!existsSync(file)) return false;
  if (deno) return undefined;
  const descriptor = openSync(file, 'r');
  try {
    return !loadPackage('fs-native-extensions').tryLock(descriptor, offset, length, { shared: true });
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Whether a process in another container has the database open under this one's id. LMDB knows a reader by a lock on the
 * byte at its process id. Call this only before opening the database: closing the file drops the process's own locks.
 */
export function isProcessIdTaken(data: string): boolean {
  return process.platform === 'linux' && isLocked(readersFileIn(data), process.pid, 1) === true;
}

/** On a read-only mount LMDB reads without telling the relay, which then reuses the pages that are being read. */
export function requireVisibleReader(data: string): void {
  try {
    accessSync(readersFileIn(data), constants.W_OK);
  } catch {
    if (isLocked(relayLockIn(data), 0, 0) === false) return;
    refuse(
      'unavailable',
      `A relay runs on ${quote(data)}, so a reader must be able to write to its lock.mdb. Mount the folder for writing.`,
    );
  }
}
