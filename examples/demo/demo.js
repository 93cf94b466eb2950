// A relay and three peers, each in its own process, on loopback. Run it with `npm start`.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const children = [];

function start(script, argument) {
  const child = fork(join(__dirname, script), [argument], { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  children.push(child);
  return child;
}

function startPeer(url) {
  const child = start('peer.js', url);
  return async (...request) => {
    child.send(request);
    const [{ result }] = await once(child, 'message', { signal: AbortSignal.timeout(20_000) });
    return result;
  };
}

async function demo(folder) {
  const [url] = await once(start('relay.js', join(folder, 'data')), 'message');
  console.log(`Relay listening at ${url}\n`);
  const [alice, bob, carol] = [startPeer(url), startPeer(url), startPeer(url)];
  const [alicePub, bobPub] = await Promise.all([alice('logIn'), bob('logIn')]);

  async function attempt(what, path, cert, expected) {
    const err = await bob('add', alicePub, path, 'Hello, Alice!', cert);
    console.log(`${what}\n  ${err ? `refused: ${err}` : 'accepted'}\n`);
    if (expected ? !err?.endsWith(`[${expected}]`) : err)
      throw new Error(`Expected ${expected ?? 'no refusal'}.`);
  }

  const cert = await alice('certify', bobPub, 'inbox');
  await attempt("Bob writes to Alice's inbox with her certificate.", 'inbox', cert);
  console.log(`Carol, a third peer, reads the inbox.\n  "${await carol('readFirst', alicePub, 'inbox')}"\n`);

  const forged = cert.replace('"w":"inbox"', '"w":"*"');
  await attempt('Bob forges a wider certificate by editing his own.', 'profile', forged, 'bad-signature');
  const expired = await alice('certify', bobPub, 'inbox', { expiry: Date.now() - 1000 });
  await attempt('Bob uses an expired certificate.', 'inbox', expired, 'expired');
  await attempt("Bob writes outside the policy, to Alice's profile.", 'profile', cert, 'outside-policy');
  await alice('revoke', cert);
  await attempt('Alice revokes the certificate, and Bob writes again.', 'inbox', cert, 'revoked');
}

const folder = mkdtempSync(join(tmpdir(), 'gun-certify-demo-'));
demo(folder).finally(async () => {
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
  rmSync(folder, { recursive: true, force: true });
});
