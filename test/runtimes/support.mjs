// What the tests of other runtimes and other builds of GUN share.
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { CHECKOUT, projectWith } from '../package/project.mjs';
import { stored, storedValue } from '../support/wire.mjs';

/** A path in this folder's own node_modules. */
export const installed = (name) => fileURLToPath(new URL(`node_modules/${name}`, import.meta.url));

export const README_EXAMPLE = /```js\n([^]*?)```/.exec(readFileSync(join(CHECKOUT, 'README.md'), 'utf8'))[1];

/** A project with the present build, its dependencies, and a copy of one GUN as `gun`. */
export function projectOn(gun, files) {
  const { dependencies, optionalDependencies } = JSON.parse(
    readFileSync(join(CHECKOUT, 'package.json'), 'utf8'),
  );
  const names = Object.keys({ ...dependencies, ...optionalDependencies });
  const folder = projectWith(
    files,
    names.filter((name) => !name.startsWith('@')),
  );
  for (const scope of new Set(names.filter((name) => name.startsWith('@')).map((name) => name.split('/')[0])))
    symlinkSync(join(CHECKOUT, 'node_modules', scope), join(folder, 'node_modules', scope), 'junction');
  cpSync(gun, join(folder, 'node_modules/gun'), { recursive: true });
  return folder;
}

export const CURRENT_GUN = join(CHECKOUT, 'node_modules/gun');

/** Runs anywhere, as text. Bob writes inside and outside his certificate, and again once Alice has revoked it. */
export async function scene(gun, SEA) {
  const [alice, bob] = [await SEA.pair(), await SEA.pair()];
  const cert = await SEA.certify(bob.pub, 'inbox', alice);
  const login = (pair) => new Promise((done) => gun.user().auth(pair, () => done()));
  const put = (path, key) =>
    new Promise((done) =>
      gun
        .user(alice.pub)
        .get(path)
        .get(key)
        .put('hi', (ack) => done(ack.code ?? 'stored'), { cert }),
    );
  await login(bob);
  const answers = [await put('inbox', 'a'), await put('other', 'a')];
  gun.user().leave();
  await login(alice);
  const { relayed } = await gun.certificates().revoke(cert);
  gun.user().leave();
  await login(bob);
  return { owner: alice.pub, relayed, answers: [...answers, await put('inbox', 'b')] };
}

/** A module that plays the scene against the relay at `url`, and prints the result last. */
export const sceneModule = (url) => `
  import Gun from 'gun';
  import 'gun-certify';
  const options = { multicast: false, stats: false, axe: false, super: false, radisk: false, rfs: false };
  const gun = Gun({ ...options, localStorage: false, peers: ['${url}'] });
  (${scene})(gun, Gun.SEA).then((result) => {
    console.log(JSON.stringify(result));
    process.exit();
  });`;

export const lastLine = (output) => output.trim().split('\n').at(-1);

export async function expectScene(relay, { owner, ...result }) {
  expect(result).to.eql({ relayed: true, answers: ['stored', 'outside-policy', 'revoked'] });
  const at = (path, key) => ({ soul: `~${owner}/${path}`, key });
  expect(await storedValue(relay, at('inbox', 'a'))).to.equal('hi');
  for (const field of [at('other', 'a'), at('inbox', 'b')])
    expect(await stored(relay, field)).to.equal(undefined);
}
