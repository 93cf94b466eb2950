// Fails if a folder in or below the given ones holds too many files to take in at a glance.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const MAX_FILES = 15;

function check(folder) {
  const entries = readdirSync(folder, { withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).length;
  if (files > MAX_FILES) {
    console.error(`${folder} has ${files} files. Split it, so that no folder has more than ${MAX_FILES}.`);
    process.exitCode = 1;
  }
  for (const entry of entries)
    if (entry.isDirectory() && entry.name !== 'node_modules') check(join(folder, entry.name));
}

process.argv.slice(2).forEach(check);
