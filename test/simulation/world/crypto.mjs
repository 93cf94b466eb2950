// What the source uses of node:crypto, with no work on other threads and with seeded "random" bytes.
import crypto from 'node:crypto';

/** No signature at all, but as good a check that a key and a text belong together. It is some 100 times cheaper. */
function mark(data, { x }) {
  const bytes = Buffer.allocUnsafe(64).fill(0);
  bytes.latin1Write(x, 0, 32);
  for (let at = 0; at < data.length; at++) bytes[32 + (at & 31)] ^= data[at];
  return bytes;
}

const standIn = {
  createPublicKey: ({ key }) => key,
  createPrivateKey: ({ key }) => key,
  sign: (_, data, { key }) => mark(data, key),
  verify: (_, data, { key }, signature) => mark(data, key).equals(signature),
};

export function simulatedCrypto(hasRealKeys, random) {
  const { createPublicKey, createPrivateKey, sign, verify } = hasRealKeys ? crypto : standIn;
  return {
    hash: crypto.hash,
    createPublicKey,
    createPrivateKey,
    sign: (hash, data, key, done) => done(null, sign(hash, data, key)),
    verify: (hash, data, key, signature, done) => done(null, verify(hash, data, key, signature)),
    randomBytes(length) {
      const bytes = Buffer.allocUnsafe(length);
      for (let at = 0; at < length; at++) bytes[at] = random() * 256;
      return bytes;
    },
  };
}
