// The product, bundled from its source so that a history can shrink its tables.
import { symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { Random } from '../../simulation/random.mjs';
import { temporaryFolder } from '../../support/cleanup.mjs';

const root = fileURLToPath(new URL('../../..', import.meta.url));
const require = createRequire(import.meta.url);

// Some tables are made as the plugin loads, so each entry loads it only once the sizes are set.
const SIZES = "export { TABLE_SIZES } from './src/support/table-sizes';";
const ENTRIES = {
  node: `${SIZES} export const load = () => ({ ...require('./src/index'), ...require('./src/relay/index'),
    ...require('./src/relay/stores/open') });`,
  browser: `${SIZES} export const load = () => void require('./src/script');
    export { startDriver } from './test/histories/world/driver.mjs';`,
};

/** Returns the folder with `node.js` and `browser.js`. */
export function bundleProduct() {
  const folder = temporaryFolder();
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const [platform, contents] of Object.entries(ENTRIES))
    buildSync({
      stdin: { contents, resolveDir: root },
      outfile: join(folder, `${platform}.js`),
      bundle: true,
      platform,
      target: 'es2022',
      ...(platform === 'node' ? { packages: 'external' } : { globalName: 'Product' }),
    });
  return folder;
}

const BYTES_AN_ENTRY = 1500;
let usualSizes, loaded;

/** `tables` is 'usual', 'tiny' or 'mixed'. Each table draws by its name, so a new table changes no other's size. */
function sizeOf(name, { tables, seed }) {
  const random = new Random([...name].reduce((hash, letter) => (hash * 31 + letter.charCodeAt(0)) | 0, seed));
  if (tables === 'usual' || (tables === 'mixed' && random.chance(0.5))) return usualSizes[name];
  const entries = random.pick(tables === 'tiny' ? [2, 3, 4] : [2, 4, 8, 16, 64]);
  return name.endsWith('Bytes') ? entries * BYTES_AN_ENTRY : entries;
}

/** The sizes hold for the whole process, which therefore runs one history at a time. */
export function loadProduct(folder, setting) {
  const { TABLE_SIZES, load } = require(join(folder, 'node.js'));
  usualSizes ??= { ...TABLE_SIZES };
  for (const name of Object.keys(usualSizes)) TABLE_SIZES[name] = sizeOf(name, setting);
  Object.assign(TABLE_SIZES, setting.sizes);
  const Gun = require('gun');
  Gun.log.off = true;
  loaded ??= load();
  return { ...loaded, Gun, folder, sizes: { ...TABLE_SIZES } };
}
