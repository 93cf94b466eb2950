import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect } from 'chai';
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
