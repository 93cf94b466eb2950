// Temporary folders, and whatever else a test leaves to be closed after it.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const tasks = [];
let base;

/** Runs `task` when the present test ends. */
export function afterTest(task) {
  tasks.push(task);
}

export async function cleanUp() {
  for (const task of tasks.splice(0).reverse()) await task();
}

/** A new folder. It is removed at exit, because Radisk may still flush after a test. */
export function temporaryFolder() {
  if (!base) {
    base = mkdtempSync(join(tmpdir(), 'gun-certify-'));
    process.on('exit', () => rmSync(base, { recursive: true, force: true, maxRetries: 10 }));
  }
  return mkdtempSync(join(base, 't-'));
}
