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

  it("keeps rooms out of the plugin's bundles, and the plugin out of rooms'", () => {
    const [ofRooms, ofPlugin] = ['You are not a member of this room', 'Certificate expired'];
    const textsIn = (name) => [ofRooms, ofPlugin].filter((text) => built(name).includes(text));
    for (const name of ['gun-certify.min.js', 'index.js', 'browser.js', 'relay.js', 'cli.js'])
      expect(textsIn(name), name).to.deep.equal([ofPlugin]);
    for (const name of ['gun-certify-rooms.min.js', 'rooms.js', 'rooms-browser.js'])
      expect(textsIn(name), name).to.deep.equal([ofRooms]);
  });

  it('has one error class for all its modules', () => {
    for (const name of ['index.js', 'browser.js', 'relay.js', 'cli.js', 'rooms.js', 'rooms-browser.js'])
      expect(built(name)).to.not.include('name = "CertifyError"');
    expect(built('errors.js')).to.include('name = "CertifyError"');
  });
});
