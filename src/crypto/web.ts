/** The provider for runtimes with WebCrypto. */
import { refuse } from '../support/errors';
import type { CryptoProvider } from './provider';

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export function webProvider(crypto: Crypto): CryptoProvider {
  const { subtle } = crypto;
  const encoder = new TextEncoder();
  return {
    sha256: async (text) => new Uint8Array(await subtle.digest('SHA-256', encoder.encode(text))),
    async verifier(jwk) {
      const key = await subtle.importKey('jwk', jwk, ECDSA, false, ['verify']);
      return (data, signature) => subtle.verify(ECDSA, key, signature, data);
    },
    async signer(jwk) {
      const key = await subtle.importKey('jwk', jwk, ECDSA, false, ['sign']);
      return async (data) => new Uint8Array(await subtle.sign(ECDSA, key, data));
    },
    random: (length) => crypto.getRandomValues(new Uint8Array(length)),
    toBase64: (bytes) => btoa(String.fromCharCode(...bytes)),
    fromBase64: (text) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0)),
  };
}

/** The page's own WebCrypto, which browsers offer only to secure pages. */
export function pageProvider(): CryptoProvider {
  if (!globalThis.crypto?.subtle)
    refuse('unavailable', 'This page has no WebCrypto. Serve it over HTTPS or from localhost.');
  return webProvider(globalThis.crypto);
}
