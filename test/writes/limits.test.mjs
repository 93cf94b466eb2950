import { expect } from 'chai';
import { pairs } from '../support/peers.mjs';
import { expectAccepted, expectCode } from '../support/refusal.mjs';
import { relayCommand } from '../support/relay-command.mjs';
import { fieldAt, rawCertificate } from '../support/signing.mjs';
import { connect, stored } from '../support/wire.mjs';

const MIB = 1024 * 1024;
const [alice, bob] = await pairs(2);
const body = { c: bob.pub, w: 'inbox' };
const cert = (more) => rawCertificate({ ...body, ...more }, alice);
/** The signature is junk, so a refusal for size shows that it came before any cryptography. */
const unsigned = (under, extra) =>
  fieldAt(alice, 'inbox/a', 'x', bob, under, { extra: { '~': 'x', ...extra } });
const withText = (value) => ({ ...unsigned(cert()), value });
const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);

describe('a relay with a 128 MiB heap', () => {
  const start = () => relayCommand({}, ['--max-old-space-size=128']);
  const oversized = {
    'a certificate of 128 KiB': () => unsigned(cert({ x: 'x'.repeat(128 * 1024) })),
    'a certificate of 12 MiB': () => unsigned(cert({ x: 'x'.repeat(12 * MIB) })),
    '1,001 certificants': () => unsigned(cert({ c: Array(1001).fill(bob.pub) })),
    '257 rules': () => unsigned(cert({ w: Array(257).fill('inbox') })),
    'nine links': () => unsigned(Array(9).fill(cert())),
    '33 levels of JSON': () => unsigned(cert({ x: JSON.parse(nested(33)) })),
    'eight million levels of JSON': () => withText(`{":":${nested(8 * MIB)},"~":"x"}`),
    'a certificate of four million empty objects': () =>
      withText(`{"*":"${bob.pub}","+":[${'{},'.repeat(4 * MIB)}{}],":":1,"~":"x"}`),
    'a value of 16 MiB and one byte': () => unsigned(cert(), { ':': 'x'.repeat(16 * MIB + 1) }),
  };
  for (const [name, make] of Object.entries(oversized)) {
    it(`refuses ${name}, and carries on`, async () => {
      const [relay, field] = [await start(), make()];
      expectCode(await (await connect(relay)).put(field), 'too-large');
      expect(await stored(relay, field)).to.equal(undefined);
      await expectAccepted(relay, fieldAt(alice, 'inbox/b', 'x', bob, cert()));
    });
  }

  const frames = {
    'eight million levels': () => nested(8 * MIB),
    '1,025 keys of 17,000 characters': () =>
      `{${Array(1025)
        .fill(`"${'k'.repeat(17_000)}":1`)
        .join()}}`,
    'four million messages': () => `[${'{},'.repeat(4 * MIB)}{}]`,
  };
  for (const [name, make] of Object.entries(frames)) {
    it(`refuses a frame of ${name}, and carries on`, async () => {
      const relay = await start();
      const client = await connect(relay);
      client.socket.send(make());
      expectCode(await client.next(({ dam }) => dam === '!'), 'too-large');
      await expectAccepted(relay, fieldAt(alice, 'inbox/b', 'x', bob, cert()));
    });
  }
});
