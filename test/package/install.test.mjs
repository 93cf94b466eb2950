import { readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { startCliRelay } from '../support/cli.mjs';
import { expectAccepted, expectRefused } from '../support/refusal.mjs';
import { fieldAt } from '../support/signing.mjs';
import { CHECKOUT, copyOfCheckout, folderWith, run } from './project.mjs';

const INSTALL_MS = 600_000;

async function buildableCopy() {
  const copy = await copyOfCheckout();
  symlinkSync(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  return copy;
}

const SOURCES = {
  async 'npm pack'() {
    const copy = await buildableCopy();
    await run(copy, 'npm', 'pack');
    return join(
      copy,
      readdirSync(copy).find((name) => name.endsWith('.tgz')),
    );
  },
  async 'a git URL'() {
    const copy = await copyOfCheckout();
    const settings = ['user.name=Test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
    await run(copy, 'git', 'init');
    await run(copy, 'git', 'add', '.');
    await run(copy, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-m', 'Copy');
    return `git+${pathToFileURL(copy)}`;
  },
};

/** Follows the lines that load `Gun` and `plugin`, and reports on one allowed and one refused write. */
const SCENE = `
(async () => {
  const gun = Gun({ multicast: false, stats: false, axe: false, radisk: false, rfs: false, localStorage: false });
  const [alice, bob] = [await Gun.SEA.pair(), await Gun.SEA.pair()];
  const [required, imported] = [require('gun-certify'), await import('gun-certify')];
  const cert = await plugin.certify(bob.pub, 'inbox', alice);
  await new Promise((resolve) => gun.user().auth(bob, resolve));
  const accepted = [];
  gun.certificates().on('accept', ({ location }) => accepted.push(location));
  const put = (key) => gun.user(alice.pub).get(key).put('hi', (ack) => (codes[key] = ack.code), { cert });
  const codes = {};
  put('other');
  put('inbox');
  while (!codes.other || !accepted.length) await new Promise(setImmediate);
  const report = {
    same: Object.keys(required).every((name) => imported[name] === required[name] && plugin[name] === required[name]),
    installed: Gun.SEA.certify === plugin.certify,
    accepted,
    refused: codes.other,
    absent: gun._.graph['~' + alice.pub].other === undefined,
  };
  process.stdout.write('\\n' + JSON.stringify(report), () => process.exit());
})();`;

const ORDERS = [
  ['gun', 'gun-certify'],
  ['gun-certify', 'gun'],
  ['gun/gun.js', 'gun/sea.js', 'gun-certify'],
  ['gun-certify', 'gun/gun.js', 'gun/sea.js'],
];
const bindingOf = (name) => ({ 'gun-certify': 'plugin', 'gun/sea.js': 'SEA' })[name] ?? 'Gun';
const LOADERS = {
  cjs: (names) => names.map((name) => `const ${bindingOf(name)} = require('${name.replace('.js', '')}');`),
  mjs: (names) => [
    ...names.map(
      (name) => `import ${name === 'gun-certify' ? '* as ' : ''}${bindingOf(name)} from '${name}';`,
    ),
    "const require = (await import('node:module')).createRequire(import.meta.url);",
  ],
};

describe('the package', () => {
  it('passes publint and are-the-types-wrong', async function () {
    this.timeout(INSTALL_MS);
    expect(await run(await buildableCopy(), 'npm', 'run', 'lint:package')).to.include('No problems found');
  });

  for (const [source, prepare] of Object.entries(SOURCES)) {
    describe(`installed from ${source}`, () => {
      let project;
      const installed = (...path) => join(project, 'node_modules', ...path);

      /** Runs a script in the project, and parses its last line. */
      async function report(extension, text) {
        writeFileSync(join(project, `script.${extension}`), text);
        return JSON.parse(
          (await run(project, process.execPath, `script.${extension}`)).trim().split('\n').at(-1),
        );
      }

      before(async function () {
        this.timeout(INSTALL_MS);
        project = folderWith({ 'package.json': '{ "private": true }' });
        await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await prepare());
      });

      it('holds the build and the vectors, and no sources or tests', async () => {
        expect(readdirSync(installed('gun-certify')))
          .to.include.members(['dist', 'docs', 'LICENSE'])
          .and.not.include('src')
          .and.not.include('test');
        expect(readdirSync(installed('gun-certify/examples/cluster'))).to.have.members([
          'Containerfile',
          'gun-certify@.service',
          'nginx.conf',
        ]);
        const script = "require.resolve('gun-certify/dist/gun-certify.min.js');";
        expect(
          await report('cjs', `${script} console.log(require('gun-certify/vectors.json').version)`),
        ).to.equal(1);
      });

      for (const [extension, load] of Object.entries(LOADERS)) {
        for (const order of ORDERS) {
          it(`is one plugin, installed once, in a .${extension} file that loads ${order.join(', ')}`, async () => {
            expect(await report(extension, load(order).join('\n') + SCENE)).to.deep.equal({
              same: true,
              installed: true,
              accepted: ['inbox'],
              refused: 'outside-policy',
              absent: true,
            });
          });
        }
      }

      it("loads nothing of the command, the relay or GUN's server", async () => {
        const script = `import('gun-certify').then(() => console.log(JSON.stringify(Object.keys(require.cache))))`;
        const loaded = await report('cjs', script);
        expect(loaded.some((file) => /gun.sea\.js$/.test(file))).to.equal(true);
        const unwanted = /node_modules.(commander|prom-client|mrmime|gun.lib.server)\b/;
        expect(loaded.filter((file) => unwanted.test(file))).to.deep.equal([]);
      });

      it('gives one relay to require and import, which throws the same error class', async () => {
        const script = `
          import { createRequire } from 'node:module';
          import { CertifyError } from 'gun-certify';
          import { startRelay } from 'gun-certify/relay';
          const error = await startRelay({ prot: 0 }).catch((thrown) => thrown);
          const required = createRequire(import.meta.url)('gun-certify/relay');
          console.log(JSON.stringify([required.startRelay === startRelay, error instanceof CertifyError]));`;
        expect(await report('mjs', script)).to.deep.equal([true, true]);
      });

      it('gives the same rooms to require and import, which load the one plugin', async () => {
        const script = `
          import { createRequire } from 'node:module';
          import Gun from 'gun';
          import { defineRoom } from 'gun-certify/rooms';
          const require = createRequire(import.meta.url);
          require.resolve('gun-certify/dist/gun-certify-rooms.min.js');
          const gun = Gun({ multicast: false, stats: false, axe: false, super: false, radisk: false, rfs: false });
          const pair = await Gun.SEA.pair();
          await new Promise((done) => gun.user().auth(pair, done));
          const lists = { notes: { fields: { text: { maxLength: 2 } }, write: 'admin' } };
          const room = await defineRoom({ name: 'pad', roles: ['admin'], privacy: 'members', lists }).create(gun);
          const error = await room.list('notes').add({ text: 'long' }).catch((thrown) => thrown);
          const isSame = require('gun-certify/rooms').defineRoom === defineRoom;
          const report = [isSame, room.get().role, error instanceof require('gun-certify').CertifyError];
          process.stdout.write('\\n' + JSON.stringify(report), () => process.exit());`;
        expect(await report('mjs', script)).to.deep.equal([true, 'admin', true]);
      });

      it('runs the command, from a new pair to an enforced certificate', async () => {
        const command = (...args) => run(project, installed('.bin', 'gun-certify'), ...args);
        const [alice, bob] = (await Promise.all([command('pair'), command('pair')])).map((text) =>
          JSON.parse(text),
        );
        writeFileSync(join(project, 'alice.json'), JSON.stringify(alice));
        const cert = await command('issue', '--key', 'alice.json', '--to', bob.pub, '--write', 'inbox');
        const relay = await startCliRelay([], { program: installed('.bin', 'gun-certify') });
        await expectAccepted(relay, fieldAt(alice, 'inbox/a', 'hi', bob, cert));
        await expectRefused(relay, fieldAt(alice, 'other/a', 'hi', bob, cert), 'outside-policy');
      });
    });
  }
});
