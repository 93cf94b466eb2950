/** Numbers, texts and keys as bytes. Unlike plain UTF-8, these keep a lone surrogate. */
import { createHash } from 'node:crypto';

const NUMBER_BYTES = 6;
const LONE_SURROGATE = /\p{Cs}/u;
const MORE = 0x80;

/** A key that sorts by number, and then by UTF-16 code unit. */
export type Pair = [number, string];

/** Writes each code unit as UTF-8 would write that code point, which keeps their order. */
export const pairKeys = {
  writeKey([number, text]: Pair, target: Buffer, start: number): number {
    let at = target.writeUIntBE(number, start, NUMBER_BYTES);
    for (let index = 0; index < text.length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 0x80) {
        target[at++] = unit;
        continue;
      }
      if (unit < 0x800) {
        target[at++] = 0xc0 | (unit >> 6);
      } else {
        target[at++] = 0xe0 | (unit >> 12);
        target[at++] = 0x80 | ((unit >> 6) & 0x3f);
      }
      target[at++] = 0x80 | (unit & 0x3f);
    }
    return at;
  },

  readKey(source: Buffer, start: number, end: number): Pair {
    let at = start + NUMBER_BYTES;
    while (at < end && source[at]! < 0x80) at++;
    let text = source.toString('latin1', start + NUMBER_BYTES, at);
    while (at < end) {
      let unit = source[at++]!;
      if (unit >= 0xe0) unit = ((unit & 0x0f) << 12) | ((source[at++]! & 0x3f) << 6) | (source[at++]! & 0x3f);
      else if (unit >= 0x80) unit = ((unit & 0x1f) << 6) | (source[at++]! & 0x3f);
      text += String.fromCharCode(unit);
    }
    return [source.readUIntBE(start, NUMBER_BYTES), text];
  },
};

export const numberKeys = {
  writeKey: (number: number, target: Buffer, start: number): number =>
    target.writeUIntBE(number, start, NUMBER_BYTES),
  readKey: (source: Buffer, start: number): number => source.readUIntBE(start, NUMBER_BYTES),
};

/** Every value in the database: some whole numbers from 0 up, and a text. */
export interface Packed {
  numbers: number[];
  text: string;
}

/** The first byte holds the count of numbers and the text's encoding. Each number takes seven bits a byte. */
export const packedValues = {
  encode({ numbers, text }: Packed): Buffer {
    const isWide = LONE_SURROGATE.test(text);
    const encoding = isWide ? 'utf16le' : 'utf8';
    const head = [numbers.length * 2 + Number(isWide)];
    for (let number of numbers) {
      for (; number >= MORE; number = Math.floor(number / MORE)) head.push(MORE + (number % MORE));
      head.push(number);
    }
    const bytes = Buffer.allocUnsafe(head.length + (text ? Buffer.byteLength(text, encoding) : 0));
    for (let at = 0; at < head.length; at++) bytes[at] = head[at]!;
    if (text) bytes.write(text, head.length, encoding);
    return bytes;
  },

  /** `lmdb` lends one buffer for all reads, with its `length` set to the value's. */
  decode(lent: Uint8Array): Packed {
    const { length } = lent;
    const bytes = Buffer.isBuffer(lent) ? lent : Buffer.from(lent.buffer, lent.byteOffset, length);
    const numbers: number[] = [];
    let at = 1;
    for (let left = bytes[0]! >> 1; left > 0; left--) {
      let number = 0;
      for (let scale = 1, byte = MORE; byte >= MORE; scale *= MORE) {
        byte = bytes[at++]!;
        number += (byte % MORE) * scale;
      }
      numbers.push(number);
    }
    return {
      numbers,
      text: at < length ? bytes.toString(bytes[0]! & 1 ? 'utf16le' : 'utf8', at, length) : '',
    };
  },
};

/** A key of fixed length for a text of any length. */
export function digestOf(text: string): Buffer {
  return createHash('sha256').update(text, 'utf16le').digest();
}
