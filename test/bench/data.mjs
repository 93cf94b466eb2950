// Keys, certificates and signed writes for the benchmarks, made without GUN.
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';

export function newPair() {
  const { pub, priv } = keyPair();
  return { pub, priv, epub: pub, epriv: priv };
}

/** A certificate that stock SEA understands. The expiry makes each one distinct. */
export const inboxCertificate = (owner, writer, n = 0, more = {}) =>
  rawCertificate({ c: writer.pub, e: 4e12 + n, w: { '*': 'inbox' }, ...more }, owner);

/** `count` writes to one owner's graph, spread evenly over writers, their certificates, and 50 nodes. */
export function certifiedWrites({ count, writers = 50, certificates = writers }) {
  const owner = newPair();
  const pairs = Array.from({ length: writers }, newPair);
  const certs = Array.from({ length: certificates }, (_, n) =>
    inboxCertificate(owner, pairs[n % writers], n),
  );
  return Array.from({ length: count }, (_, n) =>
    fieldAt(
      owner,
      `inbox/n${n % 50}/k${n}`,
      `message ${n}`,
      pairs[(n % certificates) % writers],
      certs[n % certificates],
    ),
  );
}
