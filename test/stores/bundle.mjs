// The source of the stores and transfers, bundled into one file that tests and their child processes can load.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { symlinkSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../support/cleanup.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const folder = temporaryFolder();
const MODULES = [
  'relay/stores/open',
  'relay/stores/usage',
  'relay/transfer/upgrade',
  'relay/transfer/radisk-writer',
  'pipeline/public',
  'crypto/signatures',
  'crypto/node',
  'peer/options',
];

export const bundle = join(folder, 'stores.cjs');
symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
buildSync({
  stdin: { contents: MODULES.map((name) => `export * from './src/${name}';`).join(''), resolveDir: root },
  outfile: bundle,
  bundle: true,
  platform: 'node',
  packages: 'external',
});
export const source = createRequire(import.meta.url)(bundle);
