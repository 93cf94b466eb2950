// What someone can open with their pair, their tokens and every record that was sent. It follows docs/formats.md, and uses none of src.
import { createDecipheriv, hkdfSync } from 'node:crypto';
import { AEAD_AES_256_GCM, CipherSuite, KDF_HKDF_SHA256, KEM_DHKEM_P256_HKDF_SHA256 } from 'hpke';

const hpke = new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM);
const label = (...parts) => Buffer.from(JSON.stringify(['certify-room-1', ...parts]));
const bytesOf = (text) => Buffer.from(text, 'base64url');

export const valueOf = ({ text }) => JSON.parse(text)[':'];

export class Reader {
  /** By commitment. */
  keys = new Map();

  constructor(room) {
    this.room = room;
  }

  async gather(pair, tokens, fields) {
    for (const token of tokens) this.#keep(bytesOf(token.split('.')[1]));
    const valuesIn = (isIt) => fields.filter(isIt).map(valueOf);
    const epochs = valuesIn(({ soul }) => soul.endsWith('/epochs')).map((text) => JSON.parse(text));
    const named = valuesIn(({ soul, key }) => soul.endsWith('/grants') || key === 'wrap');
    const wraps = [
      ...epochs.map(({ commitment, wraps }) => [commitment, wraps[pair.pub]]),
      ...named.map((text) => text.split('.')),
    ];
    for (const [commitment, wrap] of wraps) if (wrap) await this.#unwrap(pair, commitment, bytesOf(wrap));
    for (let count; count !== this.keys.size;) {
      count = this.keys.size;
      for (const { commitment, history } of epochs) {
        const earlier = this.#decrypt(commitment, history, ['history']) ?? [];
        for (let at = 0; at < earlier.length; at += 32) this.#keep(earlier.subarray(at, at + 32));
      }
    }
    return this;
  }

  /** The value of an item's field, or `undefined` without its key. */
  open(field, writer) {
    const item = field.soul.slice(`~${this.room}/`.length);
    const bytes = this.#decrypt(...valueOf(field).split('.'), ['value', item, field.key, writer]);
    return bytes && JSON.parse(bytes);
  }

  #derive(key, use) {
    return Buffer.from(hkdfSync('sha256', key, '', label(use, this.room), 32));
  }

  #keep(key) {
    this.keys.set(this.#derive(key, 'commitment').toString('base64url'), key);
  }

  async #unwrap({ pub, epub, epriv }, commitment, wrap) {
    const [x, y] = epub.split('.');
    const load = (more, uses) =>
      crypto.subtle.importKey(
        'jwk',
        { kty: 'EC', crv: 'P-256', x, y, ...more },
        { name: 'ECDH', namedCurve: 'P-256' },
        true,
        uses,
      );
    const pair = { publicKey: await load({}, []), privateKey: await load({ d: epriv }, ['deriveBits']) };
    const [point, rest] = [wrap.subarray(0, 65), wrap.subarray(65)].map((part) => new Uint8Array(part));
    const info = new Uint8Array(label('wrap', this.room, commitment, pub));
    const key = await hpke.Open(pair, point, rest, { info }).catch(() => undefined);
    if (key) this.#keep(Buffer.from(key));
  }

  #decrypt(commitment, text, context) {
    if (!this.keys.has(commitment)) return undefined;
    const bytes = bytesOf(text);
    const aes = createDecipheriv(
      'aes-256-gcm',
      this.#derive(this.keys.get(commitment), 'encryption'),
      bytes.subarray(0, 12),
    );
    aes.setAAD(label(...context, this.room, commitment)).setAuthTag(bytes.subarray(-16));
    return Buffer.concat([aes.update(bytes.subarray(12, -16)), aes.final()]);
  }
}
