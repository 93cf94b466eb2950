// Makes a fresh clone ready to run: installs the dependencies if they are missing, and builds.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

if (!existsSync('node_modules/.package-lock.json'))
  execSync('npm ci --include=dev --ignore-scripts', { stdio: 'inherit' });
await import('../esbuild.mjs');
