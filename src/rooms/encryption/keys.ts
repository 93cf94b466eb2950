/** An epoch's key and what is done with it. All cryptography is WebCrypto's, or HPKE's (RFC 9180) on top of that. */
import { AEAD_AES_256_GCM, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';
import type { FullPair } from '../gun/instance';

type Bytes = Uint8Array<ArrayBuffer>;

const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** An uncompressed point of P-256. */
const POINT_BYTES = 65;
const ECDH = { name: 'ECDH', namedCurve: 'P-256' };
const AES = { name: 'AES-GCM', length: 256 };

const hpke = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM);
const encoder = new TextEncoder();

export const utf8 = (text: string): Bytes => encoder.encode(text);

/** What a ciphertext or a derived key is bound to. As JSON, no two lists of parts have the same bytes. */
const label = (...parts: string[]): Bytes => utf8(JSON.stringify(['certify-room-1', ...parts]));

export function toText(bytes: Uint8Array): string {
  let binary = '';
  for (let at = 0; at < bytes.length; at += 4096)
    binary += String.fromCharCode(...bytes.subarray(at, at + 4096));
  return btoa(binary).replace(/\+/g, '-').replace(/\//g, '_').replace(/=/g, '');
}

/** Throws unless the text is base64url. */
export function fromText(text: string): Bytes {
  const binary = atob(text.replace(/-/g, '+').replace(/_/g, '/'));
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}

export function joined(...parts: Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

export async function sha256Hex(text: string): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text)));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** The length of `RoomKey.encrypt`'s result for a text of this many bytes. */
export function encryptedLength(bytes: number): number {
  return Math.ceil(((NONCE_BYTES + bytes + TAG_BYTES) * 4) / 3);
}

export class RoomKey {
  private constructor(
    readonly room: string,
    readonly bytes: Bytes,
    /** Names the key, and shows nothing of it. */
    readonly commitment: string,
    private readonly forEncrypting: CryptoKey,
    private readonly forProving: CryptoKey,
  ) {}

  static random(room: string): Promise<RoomKey> {
    return RoomKey.of(room, crypto.getRandomValues(new Uint8Array(KEY_BYTES)));
  }

  static async of(room: string, bytes: Bytes): Promise<RoomKey> {
    const { subtle } = crypto;
    if (bytes.length !== KEY_BYTES) throw new RangeError('A key has 32 bytes.');
    const material = await subtle.importKey('raw', bytes, 'HKDF', false, ['deriveBits', 'deriveKey']);
    const hkdf = (use: string): HkdfParams => ({
      name: 'HKDF',
      hash: 'SHA-256',
      salt: new Uint8Array(),
      info: label(use, room),
    });
    const [commitment, forEncrypting, forProving] = await Promise.all([
      subtle.deriveBits(hkdf('commitment'), material, 256),
      subtle.deriveKey(hkdf('encryption'), material, AES, false, ['encrypt', 'decrypt']),
      subtle.deriveKey(hkdf('proof'), material, { name: 'HMAC', hash: 'SHA-256', length: 256 }, false, [
        'sign',
        'verify',
      ]),
    ]);
    return new RoomKey(room, bytes, toText(new Uint8Array(commitment)), forEncrypting, forProving);
  }

  /** Opens what `wrapFor` made for this user. Rejects unless it holds the key with that commitment. */
  static async unwrap(
    room: string,
    commitment: string,
    wrap: string,
    { pub, epub = '', epriv }: FullPair,
  ): Promise<RoomKey> {
    const bytes = fromText(wrap);
    const [publicKey, privateKey] = await Promise.all([
      importPublic(epub),
      crypto.subtle.importKey('jwk', { ...jwkOf(epub), d: epriv }, ECDH, false, ['deriveBits']),
    ]);
    const [point, ciphertext] = [bytes.subarray(0, POINT_BYTES), bytes.subarray(POINT_BYTES)];
    const opened = await hpke.Open({ publicKey, privateKey }, point, ciphertext, {
      info: label('wrap', room, commitment, pub),
    });
    const key = await RoomKey.of(room, new Uint8Array(opened));
    if (key.commitment !== commitment) throw new RangeError('The wrap holds another key.');
    return key;
  }

  async wrapFor(member: string, epub: string): Promise<string> {
    const info = label('wrap', this.room, this.commitment, member);
    const { encapsulatedSecret, ciphertext } = await hpke.Seal(await importPublic(epub), this.bytes, {
      info,
    });
    return toText(joined(encapsulatedSecret, ciphertext));
  }

  /** `context` says what the bytes are and where they lie. They decrypt nowhere else. */
  async encrypt(bytes: Bytes, context: string[]): Promise<string> {
    const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
    const ciphertext = await crypto.subtle.encrypt(this.#aes(iv, context), this.forEncrypting, bytes);
    return toText(joined(iv, new Uint8Array(ciphertext)));
  }

  async decrypt(text: string, context: string[]): Promise<Bytes> {
    const bytes = fromText(text);
    const aes = this.#aes(bytes.subarray(0, NONCE_BYTES), context);
    return new Uint8Array(await crypto.subtle.decrypt(aes, this.forEncrypting, bytes.subarray(NONCE_BYTES)));
  }

  /** Shows that a member has this key. It is of no use to any other member. */
  async proofFor(member: string): Promise<string> {
    return toText(
      new Uint8Array(await crypto.subtle.sign('HMAC', this.forProving, label('proof', this.room, member))),
    );
  }

  async isProof(proof: string, member: string): Promise<boolean> {
    return crypto.subtle.verify('HMAC', this.forProving, fromText(proof), label('proof', this.room, member));
  }

  #aes(iv: Bytes, context: string[]): AesGcmParams {
    return { name: AES.name, iv, additionalData: label(...context, this.room, this.commitment) };
  }
}

/** The keys in a run of bytes. */
export function keysIn(room: string, bytes: Bytes): Promise<RoomKey[]> {
  const starts = Array.from({ length: Math.ceil(bytes.length / KEY_BYTES) }, (_, at) => at * KEY_BYTES);
  return Promise.all(starts.map((start) => RoomKey.of(room, bytes.slice(start, start + KEY_BYTES))));
}

/** Reads `<commitment>.<data>`, the form of a value, a proof and a wrap outside an epoch. */
export function splitNamed(text: unknown): [commitment: string, data: string] | undefined {
  return typeof text === 'string' && text[43] === '.' ? [text.slice(0, 43), text.slice(44)] : undefined;
}

function jwkOf(epub: string): JsonWebKey {
  const [x, y] = epub.split('.');
  return { kty: 'EC', crv: 'P-256', x, y };
}

function importPublic(epub: string): Promise<CryptoKey> {
  return crypto.subtle.importKey('jwk', jwkOf(epub), ECDH, true, []);
}
