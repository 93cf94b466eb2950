// SEA's formats, written with node:crypto alone, so that tests do not sign with the code that they test.
import { createECDH, createHash, createPrivateKey, sign } from 'node:crypto';

const keys = new WeakMap();

/** A signing pair. On Node 20, exporting a key from `generateKeyPairSync` can deadlock. */
export function keyPair() {
  const curve = createECDH('prime256v1');
  const point = curve.generateKeys();
  const secret = Buffer.from(curve.getPrivateKey('hex').padStart(64, '0'), 'hex');
  const [x, y] = [point.subarray(1, 33), point.subarray(33)].map((half) => half.toString('base64url'));
  return { pub: `${x}.${y}`, priv: secret.toString('base64url') };
}

function privateKey(pair) {
  const [x, y] = pair.pub.split('.');
  const jwk = { kty: 'EC', crv: 'P-256', x, y, d: pair.priv };
  if (!keys.has(pair)) keys.set(pair, createPrivateKey({ key: jwk, format: 'jwk' }));
  return keys.get(pair);
}

export function signBytes(bytes, pair) {
  return sign('sha256', bytes, { key: privateKey(pair), dsaEncoding: 'ieee-p1363' }).toString('base64');
}

export const signText = (text, pair) => signBytes(createHash('sha256').update(text).digest(), pair);

/** A certificate with exactly this body, signed with its keys as typed. */
export const rawCertificate = (body, pair) => ({ m: body, s: signText(JSON.stringify(body), pair) });

/** A certificate string, or a list of them, in the form that an envelope's `+` takes. */
export function onWire(cert) {
  if (Array.isArray(cert)) return cert.flatMap(onWire);
  const { p, ...link } = typeof cert === 'string' ? JSON.parse(cert.slice(3)) : cert;
  return p ? [...p, link] : link;
}

/** A signed field. `extra` adds to or overrides the envelope's keys. */
export function signedField({ soul, key, value, state = Date.now() - 1, pair, cert, extra }) {
  const signature = signText(JSON.stringify({ '#': soul, '.': key, ':': value, '>': state }), pair);
  const certified = cert ? { '*': pair.pub, '+': onWire(cert) } : {};
  return { soul, key, state, value: JSON.stringify({ ...certified, ':': value, '~': signature, ...extra }) };
}

/** A signed field at a location below an owner. */
export function fieldAt(owner, path, value, pair, cert, more) {
  const keys = path.split('/');
  const soul = [`~${owner.pub}`, ...keys.slice(0, -1)].join('/');
  return signedField({ soul, key: keys.at(-1), value, pair, cert, ...more });
}

export function graphOf(fields) {
  const graph = {};
  for (const { soul, key, state, value } of fields) {
    graph[soul] ??= { _: { '#': soul, '>': {} } };
    graph[soul][key] = value;
    graph[soul]._['>'][key] = state;
  }
  return graph;
}

const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

/** The other valid form of an ECDSA signature. */
export function mirrored(signature) {
  const bytes = Buffer.from(signature, 'base64');
  const s = ORDER - BigInt(`0x${bytes.subarray(32).toString('hex')}`);
  return Buffer.concat([
    bytes.subarray(0, 32),
    Buffer.from(s.toString(16).padStart(64, '0'), 'hex'),
  ]).toString('base64');
}

/** The erasure of a location below an owner. `'auth'` is the place of a whole account's. */
export function erasureAt(owner, path, pair, cert, more) {
  const field = fieldAt(owner, path, null, pair, cert, more);
  const signed = JSON.stringify({ '#': field.soul, '.': field.key, ':': null, '>': field.state });
  return { ...field, value: `{"!":"${signText(`certify-erase:${signed}`, pair)}",${field.value.slice(1)}` };
}
