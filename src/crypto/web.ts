/** The provider for runtimes with WebCrypto. */
import { refuse } from '../support/errors';
import type { Bytes, CryptoProvider } from './provider';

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
    toBase64,
    fromBase64,
  };
}

// Both run for every field. Plain loops are several times as fast here as spreading and `Uint8Array.from`.
function toBase64(bytes: Bytes): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at++) binary += String.fromCharCode(bytes[at] ?? 0);
  return btoa(binary);
}

function fromBase64(text: string): Bytes {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}
