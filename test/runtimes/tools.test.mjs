import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { build } from 'esbuild';
import { run } from '../package/project.mjs';
import { useChromium } from '../support/chromium.mjs';
import { startCliRelay } from '../support/cli.mjs';
import { CURRENT_GUN, expectScene, installed, lastLine, projectOn, scene, sceneModule } from './support.mjs';

describe('Metro and Hermes', () => {
  const HERMESC = { linux: 'linux64-bin/hermesc', darwin: 'osx-bin/hermesc', win32: 'win64-bin/hermesc.exe' };

  it("resolve the browser build under React Native's conditions, and compile it", async () => {
    const config = {
      maxWorkers: 1,
      cacheStores: [],
      watchFolders: [installed('metro-runtime')],
      resolver: {
        useWatchman: false,
        resolverMainFields: ['react-native', 'browser', 'main'],
        unstable_conditionNames: ['react-native'],
      },
      transformer: { allowOptionalDependencies: true, enableBabelRuntime: false },
    };
    const project = projectOn(CURRENT_GUN, {
      'index.js': "require('gun'); require('gun-certify');",
      'metro.config.json': JSON.stringify(config),
    });
    // Metro would otherwise crawl all of this folder's packages to find it.
    cpSync(installed('metro-runtime'), join(project, 'node_modules/metro-runtime'), { recursive: true });
    const flags = ['--config', 'metro.config.json', '--platform', 'android', '--out', 'app.js'];
    await run(project, installed('.bin/metro'), 'build', 'index.js', ...flags);
    const bundle = readFileSync(join(project, 'app.js'), 'utf8');
    expect(bundle).to.include('no WebCrypto').and.not.include('node:crypto');
    const hermesc = installed(`hermes-compiler/hermesc/${HERMESC[process.platform]}`);
    await run(project, hermesc, '-w', '-emit-binary', '-out', 'app.hbc', 'app.js');
    expect(readFileSync(join(project, 'app.hbc')).length).to.be.above(100_000);
  });
});

describe('Jest with jsdom', () => {
  const OPTIONS = '{ multicast: false, localStorage: false }';
  const TESTS = {
    'bare.test.js': `
      const Gun = require('gun/gun');
      const { certify } = require('gun-certify');
      test('imports, guards, and says what is missing', async () => {
        expect(Gun(${OPTIONS}).certificates().stats()).toBeDefined();
        const pub = 'A'.repeat(43) + '.' + 'A'.repeat(43);
        await expect(certify('*', 'a', { pub, priv: 'x' })).rejects.toThrow('no WebCrypto');
      });`,
    'polyfilled.test.js': `
      Object.defineProperty(globalThis, 'crypto', { value: require('node:crypto').webcrypto });
      globalThis.TextEncoder = require('node:util').TextEncoder;
      const Gun = require('gun/gun');
      const { inspect } = require('gun-certify');
      test('works with WebCrypto', async () => {
        const [alice, bob] = [await Gun.SEA.pair(), await Gun.SEA.pair()];
        const cert = await Gun.SEA.certify(bob.pub, 'inbox', alice);
        expect((await inspect(cert)).write).toBe('inbox');
        const gun = Gun(${OPTIONS});
        gun.user().auth(bob);
        const put = (key) => new Promise((done) => gun.user(alice.pub).get(key).put('hi', done, { cert }));
        expect([(await put('inbox')).code, (await put('other')).code]).toEqual([undefined, 'outside-policy']);
      }, 60000);`,
  };

  it('imports the plugin, which works once WebCrypto is there', async () => {
    const config = { testEnvironment: installed('jest-environment-jsdom'), transform: {}, watchman: false };
    const project = projectOn(CURRENT_GUN, { ...TESTS, 'jest.config.json': JSON.stringify(config) });
    const output = await run(
      project,
      installed('.bin/jest'),
      '--runInBand',
      '--forceExit',
      '--silent',
      '--json',
    );
    expect(JSON.parse(output)).to.include({ numPassedTests: 2, numFailedTests: 0 });
  });
});

describe('a bundle for Node', () => {
  it('is guarded if GUN is left out of it', async () => {
    const relay = await startCliRelay(['--memory']);
    const project = projectOn(CURRENT_GUN, { 'main.mjs': sceneModule(relay.url) });
    const files = { absWorkingDir: project, entryPoints: ['main.mjs'], outfile: 'app.cjs' };
    await build({ ...files, bundle: true, platform: 'node', external: ['gun'] });
    await expectScene(relay, JSON.parse(lastLine(await run(project, process.execPath, 'app.cjs'))));
  });
});

describe('a Web Worker', () => {
  const browser = useChromium();

  it('is guarded once it has a window', async () => {
    const [relay, page] = await Promise.all([startCliRelay(['--memory']), browser.newPage()]);
    const scripts = ['gun', 'sea', 'gun-certify'].map((name) => `${relay.origin}/gun/${name}.js`);
    const source = `
      self.window = self;
      importScripts(...${JSON.stringify(scripts)});
      const gun = Gun({ peers: ['${relay.url}'], multicast: false, localStorage: false });
      (${scene})(gun, SEA).then(postMessage);`;
    await page.goto(`${relay.origin}/health`);
    const result = await page.evaluate((text) => {
      const worker = new globalThis.Worker(URL.createObjectURL(new Blob([text])));
      return new Promise((resolve, reject) => {
        worker.onmessage = ({ data }) => resolve(data);
        worker.onerror = ({ message }) => reject(new Error(message));
      });
    }, source);
    await expectScene(relay, result);
  });
});
