/**
 * Texts as `bytea`, which no collation or encoding touches. Each UTF-16 code unit is written by itself, as UTF-8 would
 * write it, so a lone surrogate survives and the bytes sort as GUN sorts the texts.
 */
import { createHash } from 'node:crypto';

/** An index entry holds about 2,700 bytes, and has a soul and a key in it. */
export const HEAD_BYTES = 900;
const NOTHING = Buffer.alloc(0);
const SURROGATE = /[\ud800-\udfff]/;
const SURROGATE_LEAD = 0xed;
const BYTEA = 17;

export function encode(text: string): Buffer {
  if (!SURROGATE.test(text)) return Buffer.from(text);
  const bytes = Buffer.allocUnsafe(3 * text.length);
  let end = 0;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit >= 0x800) {
      bytes[end++] = 0xe0 | (unit >> 12);
      bytes[end++] = 0x80 | ((unit >> 6) & 0x3f);
    } else if (unit >= 0x80) {
      bytes[end++] = 0xc0 | (unit >> 6);
    }
    bytes[end++] = unit < 0x80 ? unit : 0x80 | (unit & 0x3f);
  }
  return bytes.subarray(0, end);
}

export function decode(bytes: Buffer): string {
  let [text, from] = ['', 0];
  for (let at; (at = bytes.indexOf(SURROGATE_LEAD, from)) >= 0; from = at + 3) {
    const unit = 0xd000 | ((bytes[at + 1]! & 0x3f) << 6) | (bytes[at + 2]! & 0x3f);
    text += bytes.toString('utf8', from, at) + String.fromCharCode(unit);
  }
  return text + bytes.toString('utf8', from);
}

const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** Stands for a text of any length that is only ever looked up whole. */
export const idOf = (text: string): Buffer => sha256(encode(text));

/** A name of any length. The index has its head and the hash of its tail, and most names have no tail. */
export interface Name {
  head: Buffer;
  tail: Buffer;
  hash: Buffer;
}

export function split(text: string): Name {
  const bytes = encode(text);
  if (bytes.length <= HEAD_BYTES) return { head: bytes, tail: NOTHING, hash: NOTHING };
  const tail = bytes.subarray(HEAD_BYTES);
  return { head: bytes.subarray(0, HEAD_BYTES), tail, hash: sha256(tail) };
}

const ERASURE_MARK = Buffer.from([1]);

/** An erasure's row has this for its soul's hash, so that the primary key keeps a node's erasures apart from its other fields. */
export const markedHash = (hash: Buffer): Buffer => Buffer.concat([hash, ERASURE_MARK]);
/** The same in SQL. */
export const markedHashOf = (hash: string): string =>
  `${hash} || decode('${ERASURE_MARK.toString('hex')}', 'hex')`;

/** Sorts after every name. */
export const PAST_ALL: Name = { head: Buffer.from([0xff]), tail: NOTHING, hash: NOTHING };

/** A `bytea[]` parameter in PostgreSQL's binary form. As text, both sides would spend more on hex than on the rest. */
export function byteaArray(items: readonly (Buffer | undefined)[]): Buffer {
  const header = [1, Number(items.includes(undefined)), BYTEA, items.length, 1];
  const length = items.reduce((sum, item) => sum + 4 + (item?.length ?? 0), 4 * header.length);
  const array = Buffer.allocUnsafe(length);
  let end = 0;
  for (const number of header) end = array.writeInt32BE(number, end);
  for (const item of items) {
    end = array.writeInt32BE(item?.length ?? -1, end);
    if (item?.length) array.set(item, end);
    end += item?.length ?? 0;
  }
  return array;
}
