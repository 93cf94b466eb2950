// Each rule of `npm run lint:layers` fails on a small project that breaks it.
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { temporaryFolder } from '../support/cleanup.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const LAYERS = [
  'support',
  'crypto',
  'policy',
  'certificate',
  'pipeline',
  'peer',
  'gun',
  'relay',
  'cli',
  'rooms',
];

function project(files) {
  const cwd = temporaryFolder();
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  for (const [name, text] of files) {
    mkdirSync(dirname(join(cwd, 'src', name)), { recursive: true });
    writeFileSync(join(cwd, 'src', name), text);
  }
  return cwd;
}

const run = (cwd, script, ...args) =>
  spawnSync(process.execPath, [join(root, script), ...args], { cwd, encoding: 'utf8' });

describe('the check of imports', () => {
  // The rule that is broken, the file, and what it imports. All are type imports, which are the easiest to miss.
  const CASES = [
    ['no-circle', 'gun/a', './b'],
    [undefined, 'gun/b', './a'],
    ['pure-imports-inward', 'support/a', '../policy/leaf'],
    ['pure-imports-inward', 'certificate/a', '../pipeline/leaf'],
    ['pure-imports-inward', 'pipeline/a', '../peer/leaf'],
    ['pure-imports-inward', 'policy/a', 'node:fs'],
    ['pure-imports-inward', 'crypto/a', 'gun'],
    ['provider-imports-inward', 'crypto/node', '../peer/leaf'],
    ['provider-is-handed-in', 'peer/a', '../crypto/node'],
    ['peer-knows-no-host', 'peer/b', '../gun/leaf'],
    ['peer-knows-no-host', 'peer/deep/c', '../../relay/leaf'],
    ['peer-knows-no-host', 'peer/d', 'node:net'],
    ['peer-knows-no-host', 'peer/e', 'gun'],
    ['peer-knows-no-host', 'peer/f', 'ws'],
    ['gun-knows-no-relay', 'gun/c', '../relay/leaf'],
    ['relay-knows-no-gun', 'relay/a', '../gun/leaf'],
    ['rooms-use-the-public-api', 'rooms/a', '../support/leaf'],
    ['rooms-use-the-public-api', 'rooms/deep/b', '../../peer/leaf'],
    ['rooms-use-the-public-api', 'rooms/c', 'node:fs'],
    ['nothing-imports-rooms', 'cli/a', '../rooms/leaf'],
    [undefined, 'rooms/d', '../index'],
    [undefined, 'index', './peer/leaf'],
    [undefined, 'peer/g', '../pipeline/leaf'],
    [undefined, 'relay/b', '../peer/leaf'],
  ];
  let result;

  before(function () {
    this.timeout(120_000);
    const cwd = project([
      ...LAYERS.map((layer) => [`${layer}/leaf.ts`, 'export type T = 1;']),
      ...CASES.map(([, file, from]) => [
        `${file}.ts`,
        `import type { T as U } from '${from}'; export type T = U;`,
      ]),
    ]);
    const config = join(root, '.dependency-cruiser.cjs');
    result = run(cwd, 'node_modules/.bin/depcruise', 'src', '--config', config);
  });

  for (const [rule, file, from] of CASES.filter(([rule]) => rule))
    it(`fails when ${file} imports ${from}`, () => {
      expect(result.stdout).to.include(`${rule}: src/${file}.ts`);
    });

  it('counts those errors, and no others, in its exit status', () => {
    expect(result.status).to.equal(CASES.filter(([rule]) => rule).length);
  });
});

describe('the check of folders', () => {
  const check = (length) =>
    run(project(Array.from({ length }, (_, at) => [`peer/${at}.ts`, ''])), 'scripts/folder-sizes.mjs', 'src');

  it('passes 15 files', () => {
    expect(check(15).status).to.equal(0);
  });

  it('fails on 16, and names the folder', () => {
    const { status, stderr } = check(16);
    expect(status).to.equal(1);
    expect(stderr).to.include(`${join('src', 'peer')} has 16 files`);
  });
});
