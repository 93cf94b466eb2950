import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';

const built = (name) => readFileSync(new URL(`../../dist/${name}`, import.meta.url), 'utf8');

describe('the build', () => {
  it('keeps the script-tag bundle at the size that the README gives, with nothing of Node in it', () => {
    const stated = /bundle is ([\d.]+) KiB gzipped/.exec(
      readFileSync(new URL('../../README.md', import.meta.url), 'utf8'),
    )[1];
    const size = gzipSync(built('gun-certify.min.js')).length / 1024;
    expect(Number(size.toFixed(1))).to.be.at.most(Number(stated));
    expect(built('gun-certify.min.js')).to.not.match(/\brequire\(|\bBuffer\b|\bprocess\./);
  });

  it('has one error class for all its modules', () => {
    for (const name of ['index.js', 'browser.js', 'relay.js', 'cli.js'])
      expect(built(name)).to.not.include('name = "CertifyError"');
    expect(built('errors.js')).to.include('name = "CertifyError"');
  });
});
