import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { projectWith } from '../package/project.mjs';
import { useChromium } from '../support/chromium.mjs';
import { startCliRelay } from '../support/cli.mjs';
import { stored, storedValue } from '../support/wire.mjs';

const APP = `
globalThis.scene = async (url) => {
  const gun = Gun({ peers: [url], multicast: false, localStorage: false });
  const [alice, bob] = [await Gun.SEA.pair(), await Gun.SEA.pair()];
  const cert = await certify(bob.pub, 'inbox', alice);
  await new Promise((resolve) => gun.user().auth(bob, resolve));
  const put = (key) => new Promise((resolve) => gun.user(alice.pub).get(key).get('a').put('hi', resolve, { cert }));
  const [allowed, refused] = [await put('inbox'), await put('other')];
  const same = Gun.SEA.certify === certify && again.certify === certify;
  return { owner: alice.pub, same, allowed: allowed.err ?? 'ok', refused: refused.code };
};`;

const APPS = {
  imports: {
    'main.js': `
      import Gun from 'gun';
      import { certify } from 'gun-certify';
      import * as again from 'gun-certify';${APP}`,
  },
  'imports and requires, with the plugin first': {
    'main.js': `
      import { certify } from 'gun-certify';
      import Gun from 'gun/gun';
      import 'gun/sea';
      import again from './required.cjs';${APP}`,
    'required.cjs': "require('gun'); module.exports = { certify: require('gun-certify').certify };",
  },
};

const ROOMS_APP = {
  'main.js': `
    import Gun from 'gun';
    import { defineRoom } from 'gun-certify/rooms';
    import again from './required.cjs';
    globalThis.scene = async (url) => {
      const [gun, pair] = [Gun({ peers: [url], multicast: false, localStorage: false }), await Gun.SEA.pair()];
      await new Promise((resolve) => gun.user().auth(pair, resolve));
      const lists = { notes: { fields: { text: { type: 'string' } }, write: 'admin' } };
      const room = await defineRoom({ name: 'pad', roles: ['admin'], privacy: 'public', lists }).create(gun);
      const id = await room.list('notes').add({ text: 'hi' }, { confirm: 'relay' });
      return { same: again.defineRoom === defineRoom, room: room.id, id };
    };`,
  'required.cjs': "module.exports = { defineRoom: require('gun-certify/rooms').defineRoom };",
};

/** Each writes site/app.js for production, and resolves with the modules that went in. */
const BUNDLERS = {
  async Vite(root) {
    const { build } = await import('vite');
    const rolldownOptions = { input: join(root, 'main.js'), output: { entryFileNames: 'app.js' } };
    const options = {
      root,
      configFile: false,
      logLevel: 'error',
      build: { outDir: 'site', rolldownOptions },
    };
    return (await build(options)).output.flatMap((chunk) => chunk.moduleIds ?? []);
  },
  async webpack(context) {
    const { default: webpack } = await import('webpack');
    const output = { path: join(context, 'site'), filename: 'app.js' };
    const stats = await promisify(webpack)({ context, mode: 'production', entry: './main.js', output });
    expect(stats.compilation.errors).to.deep.equal([]);
    return [...stats.compilation.modules].flatMap((module) => module.resource ?? []);
  },
};

describe('an app built by a bundler', function () {
  this.timeout(120_000);
  const browser = useChromium();

  for (const [bundler, build] of Object.entries(BUNDLERS)) {
    for (const [style, files] of Object.entries(APPS)) {
      it(`runs against a relay with no Node polyfills: ${bundler}, ${style}`, async () => {
        const project = projectWith(files);
        const modules = (await build(project)).map((id) => id.replaceAll('\\', '/'));
        const packaged = modules.flatMap((id) => id.split('node_modules/').slice(1).slice(-1));
        expect(packaged).to.include('gun-certify/dist/browser.js');
        const expected = /^(gun\/(browser|gun|sea)|gun-certify\/dist\/(browser|errors))\.m?js$/;
        expect(packaged.filter((name) => !expected.test(name))).to.deep.equal([]);
        expect(modules.filter((id) => /browser-external|^node:/.test(id))).to.deep.equal([]);
        const site = join(project, 'site');
        expect(/["'`]node:\w/.test(readFileSync(join(site, 'app.js'), 'utf8'))).to.equal(false);

        writeFileSync(
          join(site, 'index.html'),
          '<!doctype html><script type="module" src="app.js"></script>',
        );
        const relay = await startCliRelay(['--static', site]);
        const page = await browser.newPage();
        const errors = [];
        page.on('pageerror', (error) => errors.push(error.message));
        await page.goto(relay.origin);
        expect(errors).to.deep.equal([]);
        const { owner, ...outcome } = await page.evaluate((url) => globalThis.scene(url), relay.url);
        expect(outcome).to.deep.equal({ same: true, allowed: 'ok', refused: 'outside-policy' });
        expect(await storedValue(relay, { soul: `~${owner}/inbox`, key: 'a' })).to.equal('hi');
        expect(await stored(relay, { soul: `~${owner}/other`, key: 'a' })).to.equal(undefined);
        expect(errors).to.deep.equal([]);
      });
    }

    it(`takes rooms by import and require, with the browser's plugin alone: ${bundler}`, async () => {
      const project = projectWith(ROOMS_APP);
      const own = (await build(project)).flatMap((id) => /gun-certify.dist.(.*)\.js$/.exec(id)?.[1] ?? []);
      expect(own).to.have.members(['rooms-browser', 'browser', 'errors']);
      const site = join(project, 'site');
      writeFileSync(join(site, 'index.html'), '<!doctype html><script type="module" src="app.js"></script>');
      const relay = await startCliRelay(['--static', site]);
      const page = await browser.newPage();
      await page.goto(relay.origin);
      const { same, room, id } = await page.evaluate((url) => globalThis.scene(url), relay.url);
      expect(same).to.equal(true);
      expect(await storedValue(relay, { soul: `~${room}/notes/${id}`, key: 'text' })).to.equal('hi');
    });
  }
});
