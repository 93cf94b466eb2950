/** SEA's signature scheme and key format, on top of a provider, with imported keys cached. */
import { andThen, type Awaitable } from '../support/async';
import { BoundedMap, detached } from '../support/bounded-map';
import { refuse } from '../support/errors';
import { TABLE_SIZES } from '../support/table-sizes';
import type { Bytes, CryptoProvider, Jwk, Sign, Verify } from './provider';

/** The signing half of a SEA key pair. */
export interface KeyPair {
  pub: string;
  priv: string;
}

/**
 * A coordinate's last character has two spare bits. Only the spelling with both clear counts,
 * or one key would have sixteen names and a blocklist would hold only one of them.
 */
const PUBLIC_KEY = /^[\w-]{42}[AEIMQUYcgkosw048]\.[\w-]{42}[AEIMQUYcgkosw048]$/;
const SIGNATURE = /^[A-Za-z\d+/]{86}(==)?$/;

/** Text in the form of a signature. Other strings stay strings to the type checker. */
type Signature = string & { readonly form: 'signature' };

export function isPublicKey(value: unknown): value is string {
  return typeof value === 'string' && PUBLIC_KEY.test(value);
}

export function isSignature(value: unknown): value is Signature {
  return typeof value === 'string' && SIGNATURE.test(value);
}

function toJwk(pub: string): Jwk {
  return { kty: 'EC', crv: 'P-256', x: pub.slice(0, 43), y: pub.slice(44) };
}

export class Signatures {
  readonly #verifiers = new BoundedMap<string, Awaitable<Verify>>(TABLE_SIZES.publicKeys);
  /** Held weakly, so that a private key lives no longer than its owner's pair does. */
  readonly #signers = new WeakMap<KeyPair, KeyPair & { sign: Promise<Sign> }>();

  constructor(readonly provider: CryptoProvider) {}

  /** Checks a SEA signature: ECDSA over the SHA-256 of the text, which ECDSA hashes once more. */
  verify(text: string, signature: string, pub: string): Awaitable<boolean> {
    if (!isSignature(signature)) return false;
    const { provider } = this;
    return andThen(provider.sha256(text), (digest) =>
      this.verifyBytes(digest, provider.fromBase64(signature), pub),
    );
  }

  verifyBytes(data: Bytes, signature: Bytes, pub: string): Awaitable<boolean> {
    return (
      signature.length === 64 &&
      andThen(this.#verifiers.get(pub) ?? this.#importKey(pub), (verify) => verify(data, signature))
    );
  }

  /** Makes a SEA signature. */
  async sign(text: string, pair: KeyPair): Promise<string> {
    return this.signBytes(await this.provider.sha256(text), pair);
  }

  async signBytes(data: Bytes, pair: KeyPair): Promise<string> {
    let signer = this.#signers.get(pair);
    if (signer?.priv !== pair.priv || signer.pub !== pair.pub) {
      signer = { pub: pair.pub, priv: pair.priv, sign: this.#importPair(pair) };
      this.#signers.set(pair, signer);
    }
    return this.provider.toBase64(await (await signer.sign)(data));
  }

  /** The SHA-256 of a text, in hexadecimal. */
  async hash(text: string): Promise<string> {
    return hex(await this.provider.sha256(text));
  }

  /** Unpredictable text of `length` bytes, in hexadecimal. */
  nonce(length: number): string {
    return hex(this.provider.random(length));
  }

  #importKey(pub: string): Awaitable<Verify> {
    const never: Verify = () => false;
    if (!isPublicKey(pub)) return never;
    const name = detached(pub);
    // A key that is not on the curve fails to import.
    const imported = (async () => this.provider.verifier(toJwk(pub)))().catch(() => never);
    void imported.then((verify) => this.#verifiers.set(name, verify));
    return this.#verifiers.set(name, imported);
  }

  /** Tries the pair once, so that a peer can store what it signs without verifying each signature. */
  async #importPair({ pub, priv }: KeyPair): Promise<Sign> {
    try {
      const sign = await this.provider.signer({ ...toJwk(pub), d: priv });
      const sample = this.provider.random(16);
      if (await this.verifyBytes(sample, await sign(sample), pub)) return sign;
    } catch {
      // The runtime's own message could quote the private key.
    }
    refuse('bad-signature', 'Signature fail. The private key does not match the public key. Use SEA.pair().');
  }
}

const HEX_OF_BYTE = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function hex(bytes: Bytes): string {
  const digits: string[] = [];
  for (const byte of bytes) digits.push(HEX_OF_BYTE[byte]!);
  return digits.join('');
}
