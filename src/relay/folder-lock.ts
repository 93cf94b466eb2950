/** Keeps two relays out of one data folder, where each would overwrite the other's acknowledged writes. */
import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { quote, refuse } from '../support/errors';

const held = new Set<string>();

function isRunning(pid: number): boolean {
  try {
    // In a container, a restarted relay gets the id of the one that was killed.
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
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

/** Takes the folder, from a relay that has died if need be. Returns the function that gives it up. */
export function lockFolder(folder: string): () => void {
  const file = join(realpathSync(folder), '#lock');
  const takeOver = (): boolean => {
    if (isRunning(Number(readFileSync(file, 'utf8')))) return false;
    rmSync(file, { force: true });
    return create(file);
  };
  if (held.has(file) || !(create(file) || takeOver())) {
    refuse(
      'unavailable',
      `Another relay uses this data folder. Give another one or, if none is running, delete ${quote(file)}.`,
    );
  }
  held.add(file);
  return () => {
    held.delete(file);
    rmSync(file, { force: true });
  };
}
