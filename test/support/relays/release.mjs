// An earlier version of the plugin, built from this repository's history.
import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../cleanup.mjs';

const COMMITS = { 0.1: '4d85aa7', 0.2: 'c09abc0' };
const root = fileURLToPath(new URL('../../..', import.meta.url));

/** Returns the file to load it from, or `undefined` where there is no such history. */
export function buildRelease(version = '0.1', entry = 'index') {
  let archive;
  try {
    archive = execFileSync('git', ['archive', COMMITS[version], 'src', 'tsconfig.json'], {
      cwd: root,
      stdio: 'pipe',
      maxBuffer: 2 ** 26,
    });
  } catch {
    return undefined;
  }
  const folder = temporaryFolder();
  execFileSync('tar', ['-x', '-C', folder], { input: archive });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const outfile = join(folder, 'release.cjs');
  buildSync({
    entryPoints: [join(folder, `src/${entry}.ts`)],
    outfile,
    bundle: true,
    platform: 'node',
    packages: 'external',
    target: 'es2022',
  });
  return outfile;
}
