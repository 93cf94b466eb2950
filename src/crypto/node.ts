/** The provider for Node, and the choice of a fallback where `node:crypto` is incomplete. */
import crypto from 'node:crypto';
import { nodeThreads } from './node-threads';
import type { Bytes, CryptoProvider, Verify } from './provider';
import { VerifyWorkers } from './verify-workers';
import { webProvider } from './web';

const dsaEncoding = 'ieee-p1363';

/** With this many verifications on the thread pool, the rest go to workers. A quiet peer never starts one. */
const POOL_BACKLOG = 128;
const workers = new VerifyWorkers(nodeThreads);
let backlog = 0;

/** A call for random bytes costs about the same for a few thousand as for nine, and each watch and lookup needs some. */
const RANDOM_STOCK = 4096;
let unusedRandom = Buffer.alloc(0);

function random(length: number): Bytes {
  if (unusedRandom.length < length) unusedRandom = crypto.randomBytes(Math.max(length, RANDOM_STOCK));
  const bytes = Buffer.from(unusedRandom.subarray(0, length));
  unusedRandom = unusedRandom.subarray(length);
  return bytes;
}

/** Uses the callback forms, which run on the thread pool and leave the main thread to GUN. */
const nodeProvider: CryptoProvider = {
  sha256: (text) => crypto.hash('sha256', text, 'buffer'),
  verifier(jwk) {
    // Imported on first use, because a key that only workers see is imported there.
    let key: crypto.KeyObject | undefined;
    const name = JSON.stringify(jwk);
    const onPool: Verify = (data, signature) =>
      new Promise((resolve) => {
        try {
          key ??= crypto.createPublicKey({ key: jwk, format: 'jwk' });
        } catch {
          // It is not on the curve.
          return resolve(false);
        }
        backlog++;
        crypto.verify('sha256', data, { key, dsaEncoding }, signature, (error, valid) => {
          backlog--;
          resolve(!error && valid);
        });
      });
    return (data, signature) =>
      (backlog >= POOL_BACKLOG || workers.busy) && workers.takes(data, signature)
        ? new Promise((settle) => workers.add({ key: name, data, signature, fallback: onPool, settle }))
        : onPool(data, signature);
  },
  signer(jwk) {
    const key = { key: crypto.createPrivateKey({ key: jwk, format: 'jwk' }), dsaEncoding } as const;
    return (data) =>
      new Promise((resolve, reject) => {
        crypto.sign('sha256', data, key, (error, signature) => (error ? reject(error) : resolve(signature)));
      });
  },
  random,
  toBase64: (bytes) => Buffer.from(bytes).toString('base64'),
  fromBase64: (text) => Buffer.from(text, 'base64'),
};

/** `node:crypto` where it is whole, else the runtime's WebCrypto, else `@peculiar/webcrypto`. */
export function bestProvider(): CryptoProvider {
  if (typeof crypto.hash === 'function' && typeof crypto.createPublicKey === 'function') return nodeProvider;
  if (globalThis.crypto?.subtle) return webProvider(globalThis.crypto);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only where it is needed
  const fallback = require('@peculiar/webcrypto') as { Crypto: new () => Crypto };
  return webProvider(new fallback.Crypto());
}
