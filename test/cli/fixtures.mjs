// What the command's tests share.
import { expect } from 'chai';
import { runCli, saved } from '../support/cli.mjs';
import { keyPair, rawCertificate } from '../support/signing.mjs';

export const [alice, bob, carol] = [keyPair(), keyPair(), keyPair()];

/** A certificate string with exactly this body. */
export const certificate = (body, pair = alice) => `SEA${JSON.stringify(rawCertificate(body, pair))}`;

export const bodyOf = (cert) => JSON.parse(cert.slice(3)).m;

/** The certificate that `issue` prints. */
export async function issued(pair, ...flags) {
  const { status, stdout, stderr } = await runCli(['issue', '--key', saved(pair), ...flags]);
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  return stdout.trimEnd();
}

/** The arguments that ask whether `writer` may write at `path` in Alice's graph. */
export function question(cert, writer, path, ...more) {
  return ['check', saved(cert), '--owner', alice.pub, '--writer', writer.pub, '--path', path, ...more];
}

export function expectMisuse({ status, stdout, stderr }, text) {
  expect(stderr).to.include(text).and.not.include('    at ');
  expect({ status, stdout }).to.deep.equal({ status: 2, stdout: '' });
}

/** Text that would clear a terminal, set its title, forge a line and reverse what follows. */
export const UNRULY = 'x\u001b[2J\u001b]0;title\u0007\u009b31m\r\nforged line\u2028\u202e"}';

export function expectOnlyText(output) {
  expect(output.replaceAll('\n', '')).to.not.match(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u);
  expect(output)
    .to.include('forged line')
    .and.not.match(/^forged line/m);
}
