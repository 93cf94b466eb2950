// What a host needs of src/peer.
import { createPrivateKey, createPublicKey, sign, verify } from 'node:crypto';
import { loadSource } from '../../support/source.mjs';

export const { source } = loadSource([
  'crypto/node',
  'crypto/signatures',
  'peer/connections/frames',
  'peer/connections/handshakes',
  'peer/feeds/start',
  'peer/options',
  'peer/peer',
  'peer/places/model',
  'peer/reads/renewals',
  'peer/records/lookups',
  'peer/serving',
  'peer/time/timekeeper',
  'peer/wire/graph',
  'peer/writes/admitted',
  'pipeline/check',
  'pipeline/envelope',
  'pipeline/erasing/erasures',
  'pipeline/public',
  'relay/rules/rules',
  'support/errors',
  'support/table-sizes',
]);

const dsaEncoding = 'ieee-p1363';

/** Real ECDSA, but on this thread: with no work in the thread pool, the clock can tell when a peer is idle. */
export const provider = {
  ...source.bestProvider(),
  verifier(jwk) {
    const key = { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding };
    return async (data, signature) => verify('sha256', data, key, signature);
  },
  signer(jwk) {
    const key = { key: createPrivateKey({ key: jwk, format: 'jwk' }), dsaEncoding };
    return async (data) => sign('sha256', data, key);
  },
};
