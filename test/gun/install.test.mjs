import { execFile } from 'node:child_process';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { temporaryFolder } from '../support/cleanup.mjs';
import { Gun, inMemory, pairs, startPeer, startRelay } from '../support/peers.mjs';
import { fieldAt } from '../support/signing.mjs';
import { failure } from '../support/wait.mjs';
import { connect } from '../support/wire.mjs';

const run = (script) =>
  promisify(execFile)(process.execPath, ['-e', script], { cwd: new URL('../..', import.meta.url) });
const OPTIONS = '{ multicast: false, stats: false, radisk: false, rfs: false }';

describe('installing', () => {
  const exercise = `(async () => {
    const [alice, bob] = [await Gun.SEA.pair(), await Gun.SEA.pair()];
    const cert = await Gun.SEA.certify(bob, 'a/b', alice);
    const gun = Gun(${OPTIONS});
    gun.user().auth(bob);
    const put = (key) => new Promise((done) => gun.user(alice.pub).get('a').get(key).put(1, done, { cert }));
    console.log('RESULT', (await put('b')).code, (await put('c')).code);
    process.exit();
  })()`;
  const orders = {
    'after gun': "const Gun = require('gun'); require('gun-certify');",
    'before gun': "require('gun-certify'); const Gun = require('gun');",
    'after gun/gun and gun/sea':
      "const Gun = require('gun/gun'); require('gun/sea'); require('gun-certify');",
    'before gun/gun and gun/sea':
      "require('gun-certify'); const Gun = require('gun/gun'); require('gun/sea');",
    'after an opt listener that keeps the event':
      "const Gun = require('gun'); require('gun/lib/level'); require('gun-certify');",
    'before an opt listener that keeps the event':
      "require('gun-certify'); require('gun/lib/level'); const Gun = require('gun');",
    'when such a listener keeps the event from SEA too':
      "const Gun = require('gun/gun'); require('gun/lib/level'); require('gun-certify');",
    'after a create listener that keeps the event':
      "const Gun = require('gun'); Gun.on('create', () => {}); require('gun-certify');",
    'before a create listener that keeps the event':
      "const Gun = require('gun'); require('gun-certify'); Gun.on('create', () => {});",
    'with WebCrypto where node:crypto is incomplete':
      "delete require('crypto').hash; const Gun = require('gun'); require('gun-certify');",
    'with @peculiar/webcrypto where there is neither':
      "delete require('crypto').hash; delete globalThis.crypto; Object.defineProperty(globalThis, 'crypto', {}); const Gun = require('gun'); require('gun-certify');",
  };
  for (const [name, load] of Object.entries(orders)) {
    it(`works ${name}`, async () => {
      expect((await run(`{ ${load} ${exercise} }`)).stdout).to.include('RESULT undefined outside-policy');
    });
  }

  const secondCopy = () => {
    const copy = join(temporaryFolder(), 'gun');
    cpSync(new URL('../../node_modules/gun', import.meta.url), copy, { recursive: true });
    symlinkSync(fileURLToPath(new URL('../../node_modules', import.meta.url)), join(copy, '../node_modules'));
    return JSON.stringify(copy);
  };

  it('guards a second copy of GUN, loaded before or after the plugin', async () => {
    const [gun, plugin] = [`const Gun = require(${secondCopy()});`, "require('gun-certify');"];
    for (const load of [gun + plugin, plugin + gun]) {
      const { stdout, stderr } = await run(`{ ${load} ${exercise} }`);
      expect(stdout).to.include('RESULT undefined outside-policy');
      expect(stderr).to.not.include('gun-certify');
    }
  });

  it('warns of a second copy that has no SEA', async () => {
    const load = `require('gun-certify'); const Gun = require(${secondCopy()} + '/gun');`;
    const { stderr } = await run(`{ ${load} Gun(${OPTIONS}); Gun(${OPTIONS}); process.exit() }`);
    expect(stderr).to.match(/^gun-certify: another copy of GUN is not guarded\. SEA is missing.*\n$/);
  });

  it('warns of a copy that it cannot reach, and guards that with install', async () => {
    const bundle = join(temporaryFolder(), 'library.js');
    const stdin = { contents: "module.exports = require('gun/gun')", resolveDir: '.' };
    buildSync({ stdin, bundle: true, platform: 'node', outfile: bundle });
    const load = `const { install } = require('gun-certify'); const Gun = require(${JSON.stringify(bundle)});`;
    const sea =
      "globalThis.self = globalThis; self.GUN = Gun; delete require.cache[require.resolve('gun/sea')]; require('gun/sea');";
    const { stdout, stderr } = await run(`{ ${load} ${sea} install(Gun); ${exercise} }`);
    expect(stderr).to.match(/^gun-certify: .*install\(Gun\)/);
    expect(stdout).to.include('RESULT undefined outside-policy');
  });

  it('warns once of an instance from before the plugin, unless it is then guarded', async () => {
    const script = (then) => `{
      const gun = require('gun')(${OPTIONS}); const { guard } = require('gun-certify');
      gun.get('a').once(() => {}); gun.get('b').put({ c: 1 }); ${then}; setTimeout(process.exit, 20);
    }`;
    expect((await run(script(''))).stderr).to.match(/^gun-certify: .*not guarded.*guard\(gun\)\.\n$/);
    expect((await run(script('guard(gun)'))).stderr).to.equal('');
  });

  it('guards an instance from before SEA', async () => {
    const load = `const Gun = require('gun/gun'); const early = Gun(${OPTIONS}); require('gun-certify').guard(early);`;
    const { stdout } = await run(`{ ${load} ${exercise.replace(`Gun(${OPTIONS})`, 'early')} }`);
    expect(stdout).to.include('RESULT undefined outside-policy');
  });

  it('throws on a SEA that assigns souls differently', async () => {
    const { stderr } = await failure(
      run("require('gun').SEA.opt.pub = () => undefined; require('gun-certify')"),
    );
    expect(stderr).to.include("does not recognise this GUN's souls");
  });

  it("throws when an instance lacks SEA's check", async () => {
    const removeCheck =
      "Gun.on('opt', function (root) { root.tag.put.to.next = () => {}; this.to.next(root); })";
    const { stderr } = await failure(
      run(`{ const Gun = require('gun'); require('gun-certify'); ${removeCheck}; Gun(${OPTIONS}) }`),
    );
    expect(stderr).to.include("does not recognise this GUN's SEA check");
  });

  it('leaves an instance stock with certify: false', async () => {
    const [relay, [alice, bob]] = await Promise.all([startRelay({ certify: false }), pairs(2)]);
    await (
      await connect(relay)
    ).put(fieldAt(alice, 'name', 'x', bob, undefined, { extra: { '*': bob.pub } }));
    expect(inMemory(relay, alice, 'name')).to.be.a('string');
    expect(() => relay.gun.certificates()).to.throw(/not guarded/);
  });

  it('validates the options', async () => {
    const start = (certify) => () =>
      Gun({ multicast: false, stats: false, radisk: false, rfs: false, certify });
    expect(start({ grase: 1 })).to.throw('Did you mean "grace"?');
    expect(start({ limits: { link: 1 } })).to.throw('Did you mean "links"?');
    expect(start({ rateLimit: { writer: 0 } })).to.throw('"rateLimit.writer"');
    for (const bad of [
      { grace: -1 },
      { history: 'all' },
      { trust: ['x'] },
      { owners: 'me' },
      { public: 'no' },
      7,
    ]) {
      expect(start(bad)).to.throw(/\[malformed\]$/);
    }
    const { gun } = await startPeer();
    expect(() => gun.opt({ certify: { grace: 1 } })).to.throw(/later opt/);
  });
});
