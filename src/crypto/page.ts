/** The provider for a page: WebCrypto, with workers for a large load. */
import { refuse } from '../support/errors';
import type { CryptoProvider } from './provider';
import { VerifyWorkers } from './verify-workers';
import { webProvider } from './web';
import { webThreads } from './web-threads';

/** Past this many verifications in a second, the rest go to workers. A quiet page never starts one. */
const QUIET_RATE = 256;

/** Browsers offer WebCrypto only to secure pages. jsdom and React Native have none, and fail only once it is used. */
export function pageProvider(): CryptoProvider {
  if ('isSecureContext' in globalThis && !globalThis.crypto?.subtle)
    refuse('unavailable', 'This page has no WebCrypto. Serve it over HTTPS or from localhost.');
  const web = webProvider();
  const workers = new VerifyWorkers(webThreads());
  let second = 0;
  let count = 0;

  function isLoaded(): boolean {
    if (workers.busy) return true;
    const now = Math.floor(Date.now() / 1000);
    if (now !== second) [second, count] = [now, 0];
    return ++count > QUIET_RATE;
  }

  return {
    ...web,
    async verifier(jwk) {
      const fallback = await web.verifier(jwk);
      const key = JSON.stringify(jwk);
      return (data, signature) =>
        workers.takes(data, signature) && isLoaded()
          ? new Promise((settle) => workers.add({ key, data, signature, fallback, settle }))
          : fallback(data, signature);
    },
  };
}
