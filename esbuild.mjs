// Builds dist/: the plugin for Node, for bundlers and for a script tag, the relay, the command, and the types.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { minify } from 'terser';

const PLUGIN_EXPORTS =
  'certify, check, checkField, inspect, install, guard, valueChecker, CertifyError, CODES';
const ROOMS = 'src/rooms/index.ts';

/** Leaves two modules out of the bundles, so that all share one plugin and one error class. */
const shared = {
  name: 'shared',
  setup(bundler) {
    bundler.onResolve({ filter: /^(\.\.?\/)+(index|(support\/)?errors)$/ }, ({ path }) => ({
      path: `./${path.split('/').at(-1)}.js`,
      external: true,
    }));
  },
};

const common = { bundle: true, target: 'es2022', outdir: 'dist', logLevel: 'warning' };
/** Rooms' builds contain `hpke`, which `require` cannot load on every runtime. */
const HPKE_NOTICE = { js: `/*! Contains hpke.\n${readFileSync('node_modules/hpke/LICENSE.md', 'utf8')}*/` };
const rooms = { ...common, format: 'cjs', banner: HPKE_NOTICE };
const modules = { ...common, format: 'cjs', packages: 'external', plugins: [shared] };

/** Has rooms take the plugin from another build of it, or from the script tag's global. */
const pluginAs = (source) => ({
  name: 'plugin',
  setup(bundler) {
    bundler.onResolve({ filter: /^(\.\.\/)+index$/ }, () =>
      source.endsWith('.js') ? { path: source, external: true } : { path: source, namespace: 'global' },
    );
    bundler.onLoad({ filter: /./, namespace: 'global' }, () => ({
      contents: `export const { ${PLUGIN_EXPORTS} } = globalThis.${source};`,
    }));
  },
});

/** Terser's pass over esbuild's output takes about a kilobyte more off the gzipped size. */
async function buildScript(name, entry, globalName, plugins, banner) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: { [`${name}.min`]: entry },
    globalName,
    plugins,
    banner,
    minify: true,
    write: false,
  });
  const [{ path, text }] = outputFiles;
  const { code } = await minify(text, { ecma: 2022, compress: { passes: 3 }, format: { ascii_only: true } });
  writeFileSync(path, code);
}

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
await Promise.all([
  build({
    ...modules,
    platform: 'node',
    entryPoints: { index: 'src/index.ts', relay: 'src/relay/index.ts', cli: 'src/cli/main.ts' },
  }),
  build({ ...modules, entryPoints: { browser: 'src/browser.ts', errors: 'src/support/errors.ts' } }),
  build({ ...rooms, platform: 'node', entryPoints: { rooms: ROOMS }, plugins: [pluginAs('./index.js')] }),
  build({ ...rooms, entryPoints: { 'rooms-browser': ROOMS }, plugins: [pluginAs('./browser.js')] }),
  buildScript('gun-certify', 'src/script.ts', 'GunCertify'),
  buildScript('gun-certify-rooms', ROOMS, 'GunCertifyRooms', [pluginAs('GunCertify')], HPKE_NOTICE),
]);
chmodSync('dist/cli.js', 0o755);

// `import` gets a thin wrapper around what `require` gets, so both give one and the same plugin.
for (const [name, names] of Object.entries({
  index: PLUGIN_EXPORTS,
  browser: PLUGIN_EXPORTS,
  relay: 'startRelay',
  rooms: 'defineRoom',
  'rooms-browser': 'defineRoom',
})) {
  writeFileSync(`dist/${name}.mjs`, `export { ${names} } from './${name}.js';\n`);
}
writeFileSync('dist/index.d.mts', "export * from './types/index.js';\n");
writeFileSync('dist/relay.d.mts', "export * from './types/relay/index.js';\n");
writeFileSync('dist/rooms.d.mts', "export * from './types/rooms/index.js';\n");

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--emitDeclarationOnly', '--noCheck'], { stdio: 'inherit' });
