/**
 * What files are called. To Radisk a file is the name at which its entries start, and the store has it under that
 * name, encoded. Writers choose those names, so a file that no store would take is stored under a hash instead.
 */
import { createHash } from 'node:crypto';
import { INDEX_FILE } from './internals';
import { sharedLength } from './tree';

/** File systems take 255 bytes, and GUN adds to a name for its temporary file. */
const MAX_FILE_NAME = 200;
const AFTER_SURROGATES = '\ue000';
const RESERVED = /^(\.\.?|part-[\da-f]{40})$/i;

export function encodedName(file: string): string {
  return encodeURIComponent(file).replaceAll('*', '%2A');
}

/** Hashes UTF-16, because UTF-8 would make all lone surrogates alike. */
export function hashedName(file: string): string {
  return `part-${createHash('sha256').update(file, 'utf16le').digest('hex').slice(0, 40)}`;
}

/** The shortest name that sorts after one entry and not after the next. */
export function shortestBetween(previous: string, next: string): string {
  const shared = sharedLength(previous, next);
  return next.slice(0, shared + (next.codePointAt(shared)! > 0xffff ? 2 : 1));
}

/** As much of a name as stock Radisk can open as a file. It would take one with `%1B` for a file from 2019. */
export function plainStart(name: string): string {
  let file = '';
  let length = 0;
  for (const char of name) {
    if (/\p{Cs}/u.test(char) || (char === 'B' && file.endsWith('%1'))) break;
    if ((length += encodedName(char).length) > MAX_FILE_NAME) break;
    file += char;
  }
  return RESERVED.test(file) || file === INDEX_FILE ? '' : file;
}

/** A plain name that sorts soon after all the names that start as a hashed file does. */
export function plainAfter(file: string): string {
  for (const chars = [...plainStart(file)]; chars.length;) {
    const last = chars.pop()!.codePointAt(0)!;
    const next = chars.join('') + String.fromCodePoint(Math.min(last + 1, 0x10ffff));
    if (next > file && plainStart(next) === next) return next;
  }
  return AFTER_SURROGATES;
}
