// What a release has stored must open in every later one.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inspect } from '../dist/index.js';
import { temporaryFolder } from './support/cleanup.mjs';
import { startPeer } from './support/peers.mjs';
import { relayProcess } from './support/processes.mjs';
import { expectAccepted, expectRefused } from './support/refusal.mjs';
import { relayCommand } from './support/relay-command.mjs';
import { fieldAt } from './support/signing.mjs';

const { owner, pairs, certificates, files } = JSON.parse(
  readFileSync(new URL('fixtures/formats-1.json', import.meta.url)),
);

describe('format 1', () => {
  it('keeps the id of each certificate', async () => {
    for (const { id, text } of Object.values(certificates)) expect((await inspect(text)).id).to.equal(id);
  });

  const relays = {
    'the ready relay': (data) => relayCommand({ data }),
    'a GUN relay': (file) => relayProcess({ file }),
  };
  for (const [name, start] of Object.entries(relays)) {
    it(`opens whole in ${name}: data, revocations, blocks and protections`, async () => {
      const folder = temporaryFolder();
      for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text);
      const relay = await start(folder);
      const write = (path, who, cert) => fieldAt(owner, path, 'x', pairs[who], certificates[cert].text);

      await expectRefused(relay, write('inbox/b', 'writer', 'revoked'), 'revoked');
      await expectRefused(relay, write('inbox/b', 'emptied', 'emptied'), 'revoked');
      await expectRefused(relay, write('inbox/b', 'blocked', 'wildcard'), 'blocked');
      await expectAccepted(relay, write('inbox/new/device/b', 'delegate', 'bound'));
      await expectAccepted(relay, write(`posts/${pairs.writer.pub}`, 'writer', 'full'));

      const reader = await startPeer(relay, { ...pairs.writer, epub: '-', epriv: '-' });
      for (const path of ['name', 'inbox/new/a', 'inbox/new/device/a', 'inbox/revoked', 'inbox/emptied']) {
        expect(await reader.read(owner, path)).to.equal(`at ${path}`);
      }
      expect(await reader.once(owner, 'files/a')).to.equal(undefined);
      await reader.handle.present(certificates.full.text, owner);
      expect(await reader.read(owner, 'files/a')).to.equal('at files/a');
    });
  }
});
