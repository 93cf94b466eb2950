/** The provider for runtimes with WebCrypto. */
import { refuse } from '../support/errors';
import type { CryptoProvider } from './provider';

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** Without an argument it takes the global WebCrypto at each use, so that a polyfill can load after the plugin. */
export function webProvider(given?: Crypto): CryptoProvider {
  const crypto = (): Crypto => {
    const found = given ?? globalThis.crypto;
    return found?.subtle ? found : refuse('unavailable', 'This runtime has no WebCrypto. Load a polyfill.');
  };
  let encoder: TextEncoder | undefined;
  return {
    async sha256(text) {
      const { subtle } = crypto();
      return new Uint8Array(await subtle.digest('SHA-256', (encoder ??= new TextEncoder()).encode(text)));
    },
    async verifier(jwk) {
      const { subtle } = crypto();
      const key = await subtle.importKey('jwk', jwk, ECDSA, false, ['verify']);
      return (data, signature) => subtle.verify(ECDSA, key, signature, data);
    },
    async signer(jwk) {
      const { subtle } = crypto();
      const key = await subtle.importKey('jwk', jwk, ECDSA, false, ['sign']);
      return async (data) => new Uint8Array(await subtle.sign(ECDSA, key, data));
    },
    random: (length) => crypto().getRandomValues(new Uint8Array(length)),
    toBase64: (bytes) => btoa(String.fromCharCode(...bytes)),
    fromBase64: (text) => Uint8Array.from(atob(text), (char) => char.charCodeAt(0)),
  };
}

/** Browsers offer WebCrypto only to secure pages. jsdom and React Native have none, and fail only once it is used. */
export function pageProvider(): CryptoProvider {
  if ('isSecureContext' in globalThis && !globalThis.crypto?.subtle)
    refuse('unavailable', 'This page has no WebCrypto. Serve it over HTTPS or from localhost.');
  return webProvider();
}
