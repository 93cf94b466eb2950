// Bundles TypeScript source, for tests of the parts that the package does not export.
import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { temporaryFolder } from './cleanup.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
/** `npm run test:checks` has the tests run on a copy of src/. */
const resolveDir = process.env.SOURCE_ROOT ?? root;

/** Takes paths below src, such as 'peer/peer'. Returns one file with all their exports, which a child process can load. */
export function bundleSource(modules) {
  const folder = temporaryFolder();
  const outfile = join(folder, 'source.cjs');
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  buildSync({
    stdin: { contents: modules.map((name) => `export * from './src/${name}';`).join(''), resolveDir },
    outfile,
    bundle: true,
    platform: 'node',
    packages: 'external',
  });
  return outfile;
}

/** The modules' exports, and the file that they were loaded from. Each call has its own copy of every class. */
export function loadSource(modules) {
  const bundle = bundleSource(modules);
  return { bundle, source: createRequire(import.meta.url)(bundle) };
}
