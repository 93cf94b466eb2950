// What a release has stored must open in every later one.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inspect } from '../dist/index.js';
import { listen } from './feeds/listen.mjs';
import { temporaryFolder } from './support/cleanup.mjs';
import { startGunRelay, startPeer } from './support/peers.mjs';
import { relayProcess } from './support/processes.mjs';
import { expectAccepted, expectOk, expectRefused } from './support/refusal.mjs';
import { relayCommand } from './support/relay-command.mjs';
import { readyRelay } from './support/relays/ready.mjs';
import { fieldAt } from './support/signing.mjs';
import { connect, prove } from './support/wire.mjs';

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

describe('format 2', () => {
  const { owner, pairs, certificates, token, fields } = JSON.parse(
    readFileSync(new URL('fixtures/formats-2.json', import.meta.url)),
  );
  const certify = { trust: [pairs.guest.pub] };

  for (const [name, start] of Object.entries({
    'the ready relay': readyRelay,
    'a GUN relay': startGunRelay,
  })) {
    it(`opens whole in ${name}: groups, values, publications and an invitation`, async () => {
      const relay = await start({ certify });
      const source = await connect(relay, (message, self) => message.get && self.send({ '@': message['#'] }));
      await prove(source, { role: 'relay', pair: pairs.guest, url: relay.url });
      const isEntry = ({ soul }) => Number(soul.endsWith('/members')) + 2 * Number(soul.endsWith('/mods'));
      for (const field of fields.toSorted((a, b) => isEntry(b) - isEntry(a)))
        expectOk(await source.put(field));

      const post = (who, text) =>
        fieldAt(owner, `posts/${pairs[who].pub}/new/text`, text, pairs[who], certificates.members.text);
      await expectRefused(relay, post('removed', 'x'), 'revoked');
      await expectRefused(relay, post('member', 'x'.repeat(21)), 'outside-policy');
      await expectAccepted(relay, post('member', 'x'));

      const { handle, read } = await startPeer(relay);
      expect(await read(owner, `posts/${pairs.removed.pub}/text`)).to.equal('hello');
      expect((await handle.list(owner)).map(({ id }) => id)).to.have.members(
        Object.values(certificates).map(({ id }) => id),
      );
      await handle.join(token, { pair: pairs.guest });
      expect(await handle.members('members', owner)).to.have.members([pairs.member.pub, pairs.guest.pub]);
    });
  }
});

describe('format 3', () => {
  const { owner, pairs, certificates, fields } = JSON.parse(
    readFileSync(new URL('fixtures/formats-3.json', import.meta.url)),
  );

  it('keeps the id of each certificate', async () => {
    for (const { id, text } of Object.values(certificates)) expect((await inspect(text)).id).to.equal(id);
  });

  for (const [name, start] of Object.entries({
    'the ready relay': readyRelay,
    'a GUN relay': startGunRelay,
  })) {
    it(`opens whole in ${name}: path rules, closed fields and a set's items`, async () => {
      const relay = await start({ certify: { trust: [pairs.delegate.pub] } });
      const source = await connect(relay, (message, self) => message.get && self.send({ '@': message['#'] }));
      await prove(source, { role: 'relay', pair: pairs.delegate, url: relay.url });
      for (const field of fields) expectOk(await source.put(field));

      const write = (key) =>
        fieldAt(
          owner,
          `cards/2/comments/a@${pairs.writer.pub}/${key}`,
          'x',
          pairs.writer,
          certificates.comments.text,
        );
      await expectRefused(relay, write('other'), 'outside-policy');
      await expectAccepted(relay, write('text'));
      await listen(await startPeer(relay), owner, 'cards/1/comments').shows([
        'by the writer',
        'by the delegate',
      ]);
    });
  }
});
