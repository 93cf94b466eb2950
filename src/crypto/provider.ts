/** The few primitives that the plugin needs from its runtime: SHA-256 and ECDSA on P-256. */
import type { Awaitable } from '../support/async';

export type Bytes = Uint8Array<ArrayBuffer>;

/** Checks a raw r‖s signature over `data`, which ECDSA hashes itself. */
export type Verify = (data: Bytes, signature: Bytes) => Awaitable<boolean>;

export type Sign = (data: Bytes) => Awaitable<Bytes>;

/** A P-256 key in JSON Web Key form; `d` is its private half. */
export type Jwk = { kty: 'EC'; crv: 'P-256'; x: string; y: string; d?: string };

export interface CryptoProvider {
  sha256(text: string): Awaitable<Bytes>;
  verifier(key: Jwk): Awaitable<Verify>;
  signer(key: Jwk): Awaitable<Sign>;
  random(length: number): Bytes;
  toBase64(bytes: Bytes): string;
  fromBase64(text: string): Bytes;
}
