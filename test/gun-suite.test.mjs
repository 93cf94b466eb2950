import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { temporaryFolder } from './support/cleanup.mjs';

const { resolve } = createRequire(import.meta.url);

describe("GUN's own SEA suite", () => {
  it('passes whole with the plugin loaded', async function () {
    this.timeout(120_000);
    const cwd = temporaryFolder();
    const output = join(cwd, 'report.json');
    const plugin = ['--require', resolve('../dist/index.js')];
    const reporter = ['--reporter', 'json', '--reporter-option', `output=${output}`];
    const command = [resolve('mocha/bin/mocha.js'), '--no-config', '--exit', ...plugin, ...reporter];
    await new Promise((done) =>
      execFile(process.execPath, [...command, resolve('gun/test/sea/sea.js')], { cwd }, done),
    );

    const { stats, failures } = JSON.parse(readFileSync(output, 'utf8'));
    expect(failures.map(({ fullTitle, err }) => `${fullTitle}: ${err.message}`)).to.deep.equal([]);
    expect(stats.passes).to.equal(35);
  });
});
