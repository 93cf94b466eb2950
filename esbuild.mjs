// Builds dist/: the plugin for Node, for bundlers and for a script tag, and its type declarations.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const EXPORTS = 'certify, check, checkField, inspect, CertifyError, CODES';
const common = { bundle: true, target: 'es2022', outdir: 'dist', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  build({ ...common, entryPoints: ['src/index.ts'], platform: 'node', packages: 'external' }),
  build({ ...common, entryPoints: ['src/browser.ts'], format: 'cjs', packages: 'external' }),
  build({
    ...common,
    entryPoints: { 'gun-certify.min': 'src/script.ts' },
    globalName: 'GunCertify',
    minify: true,
  }),
]);

// `import` gets a thin wrapper around what `require` gets, so both give one and the same plugin.
for (const name of ['index', 'browser']) {
  writeFileSync(
    `dist/${name}.mjs`,
    `import plugin from './${name}.js';\nexport const { ${EXPORTS} } = plugin;\n`,
  );
}

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--emitDeclarationOnly', '--noCheck'], { stdio: 'inherit' });
