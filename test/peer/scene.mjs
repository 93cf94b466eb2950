// The people, certificates and fields that the tests of src/peer share.
import { createHash } from 'node:crypto';
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';
import { FakeClock } from './fake/clock.mjs';
import { FakeHost } from './fake/host.mjs';

export const [alice, bob, carol] = [keyPair(), keyPair(), keyPair()];

/** Alice's certificate to Bob. The terms' keys must be in order, because the id is the hash of the sorted body. */
export function certificate(terms) {
  const raw = rawCertificate({ c: bob.pub, ...terms }, alice);
  const id = createHash('sha256').update(JSON.stringify(raw.m)).digest('hex');
  const wire = JSON.stringify(raw);
  return { id, text: `SEA${wire}`, presented: { certificates: [{ owner: alice.pub, id, text: wire }] } };
}

export const writing = certificate({ w: 'inbox' });
export const reading = certificate({ r: 'files' });

/** A clock, and the means to make hosts on it and fields of Alice's graph, dated `ahead` of it. */
export function scene() {
  const clock = new FakeClock();
  const signed = (path, value, pair, cert, ahead = -1) =>
    fieldAt(alice, path, value, pair, cert?.text, { state: clock.now() + ahead });
  const byAlice = (path, value, ahead) => signed(path, value, alice, undefined, ahead);
  return {
    clock,
    host: (options) => new FakeHost(clock, options),
    signed,
    byAlice,
    byBob: (path, value, ahead) => signed(path, value, bob, writing, ahead),
    revocation: ({ id }, ahead) => byAlice(`certificates/revoked/${id}`, true, ahead),
    protection: (path) => byAlice(`certificates/protected/${path}`, true),
  };
}
