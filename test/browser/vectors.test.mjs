import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { failures } from '../../vectors/run.mjs';
import { useChromium } from '../support/chromium.mjs';
import { startCliRelay } from '../support/cli.mjs';

const folder = new URL('../../vectors/', import.meta.url);

describe('the conformance vectors in Chromium', () => {
  const browser = useChromium();

  for (const file of ['vectors.json', 'vectors-2.json', 'vectors-3.json'])
    it(`${file} holds with WebCrypto`, async () => {
      const { origin } = await startCliRelay(['--memory', '--static', fileURLToPath(folder)]);
      const page = await browser.newPage();
      await page.goto(`${origin}/health`);
      for (const name of ['gun', 'sea', 'gun-certify']) await page.addScriptTag({ url: `/gun/${name}.js` });
      const results = await page.evaluate(async (name) => {
        const { runVectors } = await import('/run.mjs');
        return runVectors(await (await fetch(`/${name}`)).json(), globalThis.GunCertify);
      }, file);

      const { certificates, questions, writes } = JSON.parse(readFileSync(new URL(file, folder)));
      expect(results).to.have.lengthOf(Object.keys(certificates).length + questions.length + writes.length);
      expect(failures(results)).to.deep.equal([]);
    });
});
