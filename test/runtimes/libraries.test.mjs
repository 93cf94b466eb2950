// Published libraries that bundle a GUN of their own, in Chromium.
import { expect } from 'chai';
import { build } from 'esbuild';
import { useChromium } from '../support/chromium.mjs';
import { startCliRelay } from '../support/cli.mjs';
import { until } from '../support/wait.mjs';
import { CURRENT_GUN, expectScene, installed, projectOn, scene } from './support.mjs';

/**
 * Runs in the page before anything else. gun-vue names a public relay, and both libraries name public STUN servers.
 * Chromium resolves no names here either.
 */
function keepToLoopback(relay) {
  const { WebSocket } = globalThis;
  globalThis.dialled = [];
  globalThis.WebSocket = class extends WebSocket {
    constructor(url) {
      globalThis.dialled.push(url);
      if (new URL(url).hostname !== '127.0.0.1') throw new Error(`Not loopback: ${url}`);
      super(url);
    }
  };
  for (const name of ['RTCPeerConnection', 'webkitRTCPeerConnection']) delete globalThis[name];
  // This is where gun-vue keeps its choice of relay.
  globalThis.localStorage.setItem('peer', relay);
}

const PLUGIN = "import { guard, install } from 'gun-certify';";
const ES = "import { Gun, SEA } from 'gun-es';";
const VUE = "import { useGun, SEA } from '@gun-vue/composables';";
const NEW = 'Gun({ peers: [url], multicast: false, localStorage: false })';

const APPS = {
  'gun-es after the plugin': [PLUGIN + ES, NEW],
  'gun-es before the plugin': [ES + PLUGIN, NEW],
  "gun-es before the application's own GUN": [`${ES} import 'gun'; ${PLUGIN}`, NEW],
  'gun-es with install(Gun)': [PLUGIN + ES, `(install(Gun), ${NEW})`],
  'gun-vue after the plugin': [PLUGIN + VUE, 'useGun()'],
  'gun-vue before the plugin, with guard(gun)': [`${VUE} ${PLUGIN} guard(useGun());`, 'useGun()'],
};

describe('libraries with a GUN of their own', () => {
  const browser = useChromium();

  async function open(source) {
    const { outputFiles } = await build({
      stdin: { contents: source, resolveDir: projectOn(CURRENT_GUN, {}) },
      nodePaths: [installed('')],
      bundle: true,
      format: 'esm',
      write: false,
      logLevel: 'error',
    });
    const [relay, page] = await Promise.all([startCliRelay(['--memory']), browser.newPage()]);
    const warnings = [];
    page.on('console', (line) => line.text().startsWith('gun-certify') && warnings.push(line.text()));
    await page.route(
      (url) => url.hostname !== '127.0.0.1',
      (route) => route.abort(),
    );
    await page.addInitScript(keepToLoopback, relay.url);
    await page.goto(`${relay.origin}/health`);
    await page.addScriptTag({ type: 'module', content: `${outputFiles[0].text}\nglobalThis.loaded = true;` });
    await page.waitForFunction('globalThis.loaded');
    return { relay, page, warnings };
  }

  for (const [name, [imports, instance]] of Object.entries(APPS)) {
    it(`guards ${name}`, async () => {
      const { relay, page, warnings } = await open(
        `${imports} globalThis.play = (url) => (${scene})(${instance}, SEA);`,
      );
      await expectScene(relay, await page.evaluate((url) => globalThis.play(url), relay.url));
      expect(warnings).to.eql([]);
      expect(await page.evaluate('[...new Set(dialled)]')).to.eql([relay.url.replace('http', 'ws')]);
    });
  }

  it("warns of gun-vue's instance if the plugin comes later and nothing guards it", async () => {
    const { page, warnings } = await open(
      `${VUE} ${PLUGIN} globalThis.read = () => void useGun().get('a').once(() => {});`,
    );
    await page.evaluate('read()');
    await until(() => warnings.length);
    expect(warnings[0]).to.include('guard(gun)');
  });
});
