// Keys, certificates and signed writes for the benchmarks, made without GUN.
import { fieldAt, keyPair, rawCertificate } from '../support/signing.mjs';

export function newPair() {
  const { pub, priv } = keyPair();
  return { pub, priv, epub: pub, epriv: priv };
}

/** A certificate that stock SEA understands. The expiry makes each one distinct. */
export const inboxCertificate = (owner, writer, n = 0, more = {}) =>
  rawCertificate({ c: writer.pub, e: 4e12 + n, w: { '*': 'inbox' }, ...more }, owner);

/**
 * Gives any number of new writes to one owner's graph, spread evenly over writers, their certificates and nodes.
 * `length` is that of each value, and `padding` makes each certificate that much longer.
 */
export function writeSource({ writers = 50, certificates = writers, nodes = 50, length = 0, padding = 0 }) {
  const owner = newPair();
  const pairs = Array.from({ length: writers }, newPair);
  const others = Array.from({ length: padding / 100 }, (_, n) => ({ '*': `other${n}`.padEnd(90, 'x') }));
  const more = padding ? { w: [{ '*': 'inbox' }, ...others] } : {};
  const certs = Array.from({ length: certificates }, (_, n) =>
    inboxCertificate(owner, pairs[n % writers], n, more),
  );
  const write = (n) =>
    fieldAt(
      owner,
      `inbox/n${n % nodes}/k${n}`,
      `message ${n}`.padEnd(length, '.'),
      pairs[(n % certificates) % writers],
      certs[n % certificates],
    );
  let made = 0;
  return (count) => Array.from({ length: count }, () => write(made++));
}

export const certifiedWrites = ({ count, ...shape }) => writeSource(shape)(count);
