// The examples, and the code samples of the README and the recipes.
import { execFile, spawn } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { CODES } from '../dist/index.js';
import { afterTest, temporaryFolder } from './support/cleanup.mjs';
import { pairs, SEA } from './support/peers.mjs';
import { expectAccepted, expectRefused } from './support/refusal.mjs';
import { fieldAt } from './support/signing.mjs';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const run = async (script, cwd) => (await promisify(execFile)(process.execPath, [script], { cwd })).stdout;

describe('the examples', () => {
  it('demo: delivers a message, prints each refusal, and exits', async () => {
    const output = await run(inProject('examples/demo/demo.js'));
    expect(output).to.include('"Hello, Alice!"');
    expect(output.match(/\[[a-z-]+\]$/gm)).to.deep.equal([
      '[bad-signature]',
      '[expired]',
      '[outside-policy]',
      '[revoked]',
    ]);
  });

  it('roles: gives each role its rights', async () => {
    expect((await run(inProject('examples/roles/roles.mjs'))).match(/^\w+: read.*/gm)).to.deep.equal([
      'stranger: read: no, edit content: no-certificate, change settings: no-certificate',
      'viewer: read: yes, edit content: outside-policy, change settings: outside-policy',
      'editor: read: yes, edit content: yes, change settings: outside-policy',
      'admin: read: yes, edit content: yes, change settings: yes',
    ]);
  });

  it("http-server: applies the operator's rules beside its own routes", async () => {
    const env = { ...process.env, PORT: '0', DATA: join(temporaryFolder(), 'data') };
    const child = spawn(process.execPath, [inProject('examples/http-server/server.js')], { env });
    afterTest(() => child.kill());
    const relay = {};
    for await (const line of createInterface(child.stdout))
      if ((relay.url = /^Listening at (.*)/.exec(line)?.[1])) break;

    const [alice, bob] = await pairs(2);
    const cert = await SEA.certify(bob, 'inbox', alice, null, { expiry: Date.now() + 60_000 });
    await expectAccepted(relay, fieldAt(alice, 'inbox/a', 'hi', bob, cert));
    await expectRefused(relay, fieldAt(alice, 'inbox/b', 'x'.repeat(281), bob, cert), 'relay-policy');
    expect(await (await fetch(new URL('/stats', relay.url))).json()).to.include({ accepted: 1, rejected: 1 });
  });
});

/** Each `js` block of a page, with the heading above it. */
function samplesOf(page) {
  const text = readFileSync(inProject(page), 'utf8');
  return [...text.matchAll(/^```js\n(.*?)^```/gms)].map(({ 1: code, index }) => ({
    code,
    heading: [...text.slice(0, index).matchAll(/^#+ (.*)/gm)].at(-1)[1],
  }));
}

/** GUN prints this as it loads, before a program can silence it. */
const GREETING = 'Hello wonderful person!';

/** Runs a sample as a user's own file, and checks that it prints what its `// →` comments say, and no more. */
async function expectOutput(code) {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(inProject(''), join(folder, 'node_modules/gun-certify'), 'junction');
  symlinkSync(inProject('node_modules/gun'), join(folder, 'node_modules/gun'), 'junction');
  writeFileSync(join(folder, 'sample.mjs'), `${code}\nprocess.exit();`);
  const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line);
  const printed = (await run('sample.mjs', folder)).trim().split('\n');
  expect(promised).to.not.be.empty;
  expect(printed.filter((line) => !line.startsWith(GREETING))).to.deep.equal(promised);
}

describe('the manual', () => {
  for (const { heading, code } of samplesOf('README.md')) it(`README: ${heading}`, () => expectOutput(code));

  const [setUp, ...recipes] = samplesOf('docs/recipes.md');
  for (const { heading, code } of recipes) it(`recipes: ${heading}`, () => expectOutput(setUp.code + code));

  it('explains every refusal code', () => {
    const rows = readFileSync(inProject('docs/errors.md'), 'utf8').matchAll(/^\| `([a-z-]+)` /gm);
    expect([...rows].map(([, code]) => code)).to.deep.equal([...CODES]);
  });
});
