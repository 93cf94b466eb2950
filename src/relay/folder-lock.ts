/**
 * Keeps two relays out of one data folder, where each would overwrite the other's acknowledged writes.
 *
 * A relay first leaves a claim, a file named for its very process, and goes on only if it then sees no other live
 * claim. No name is used twice, so removing a dead claim cannot race with anything. It then takes `#lock`, which
 * holds a bare process id and is all that version 0.1.0 knows.
 */
import { readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quote, refuse } from '../support/errors';
import { birthmarkOf, isListening, isRunning, startTimeOf } from './processes';

const LOCK = '#lock';
const CLAIM = /^#lock-(\d+)-(.*)$/;
const CLAIM_TRIES = 8;
/** How long a relay takes to fill in a lock that it has made, or to replace one that it has found stale. */
const STEP_MS = 50;
/** How long a relay may hold the lock without listening, as it starts or stops. */
const NOT_LISTENING_MS = 1500;
/** File systems round their dates, and clocks get corrected. */
const CLOCK_SLACK_MS = 5000;

const held = new Set<string>();

const pause = (ms: number): void => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const remove = (file: string): void => rmSync(file, { force: true });

function inUse(file: string): never {
  refuse(
    'unavailable',
    `Another relay uses this data folder. Give another one or, if none is running, delete ${quote(file)}.`,
  );
}

function create(file: string): boolean {
  try {
    writeFileSync(file, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

function holderOf(lock: string): number | undefined {
  try {
    return Number(readFileSync(lock, 'utf8')) || undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** Another process's live claim. Dead ones are removed on the way. */
function rivalOf(folder: string, own: string): string | undefined {
  for (const name of readdirSync(folder)) {
    const [, pid, birthmark] = CLAIM.exec(name) ?? [];
    const claim = join(folder, name);
    if (!pid || claim === own) continue;
    if (isRunning(Number(pid)) && (birthmarkOf(Number(pid)) ?? birthmark) === birthmark) return claim;
    remove(claim);
  }
  return undefined;
}

/** Relays that start at once see each other's claims. Each steps back for a random while, and one gets through. */
function claimFolder(folder: string): string {
  const birthmark = birthmarkOf(process.pid);
  const claim = join(folder, `${LOCK}-${process.pid}-${birthmark ?? ''}`);
  for (let tries = 1; ; tries++) {
    // With a birthmark, the same claim is another thread's. Without, it is that of an earlier process with this id.
    if (!create(claim) && birthmark) inUse(claim);
    const rival = rivalOf(folder, claim);
    if (!rival) return claim;
    remove(claim);
    if (tries === CLAIM_TRIES) inUse(rival);
    pause(Math.random() * STEP_MS);
  }
}

/** Whether a lock with no claim is that of a running 0.1.0 relay: a process older than the lock, with a port. */
function isHeldWithoutClaim(lock: string): boolean {
  if (!holderOf(lock)) pause(STEP_MS);
  const pid = holderOf(lock);
  // In a container, a restarted relay gets the id of the one that was killed.
  if (!pid || pid === process.pid || !isRunning(pid)) return false;
  const lockedAt = statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
  if ((startTimeOf(pid) ?? 0) > lockedAt + CLOCK_SLACK_MS) return false;
  for (let waited = 0; waited < NOT_LISTENING_MS && isRunning(pid); waited += STEP_MS) {
    if (isListening(pid) !== false) return true;
    pause(STEP_MS);
  }
  return holderOf(lock) !== pid && isHeldWithoutClaim(lock);
}

function takeLock(lock: string): boolean {
  if (create(lock)) return true;
  const stale = holderOf(lock);
  if (isHeldWithoutClaim(lock) || (holderOf(lock) ?? stale) !== stale) return false;
  remove(lock);
  if (!create(lock)) return false;
  // A 0.1.0 relay that found the same stale lock removes whichever is there.
  pause(STEP_MS);
  return holderOf(lock) === process.pid;
}

/** Takes the folder, from a relay that has died if need be. Returns the function that gives it up. */
export function lockFolder(folder: string): () => void {
  const real = realpathSync(folder);
  const lock = join(real, LOCK);
  if (held.has(lock)) inUse(lock);
  const claim = claimFolder(real);
  try {
    if (!takeLock(lock)) inUse(lock);
  } catch (error) {
    remove(claim);
    throw error;
  }
  held.add(lock);
  return () => {
    held.delete(lock);
    remove(lock);
    remove(claim);
  };
}
