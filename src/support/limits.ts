/** Size limits. Input past one is refused before any cryptography. */
import { refuse } from './errors';

/** The largest input that a peer takes. */
export interface Limits {
  /** Bytes in a certificate, its whole chain included. Default 128 KiB. */
  certificate: number;
  /** Certificants, and inline blocked keys, in one certificate. Default 1,000. */
  certificants: number;
  /** Rules in one policy. Default 256. */
  rules: number;
  /** Links in a chain. Default 8. */
  links: number;
  /** Nesting of JSON. Default 32. */
  depth: number;
  /** Bytes in one value of a user's graph. Default 16 MiB. */
  value: number;
}

export const MIB = 1024 * 1024;

export const DEFAULT_LIMITS: Limits = {
  certificate: 128 * 1024,
  certificants: 1000,
  rules: 256,
  links: 8,
  depth: 32,
  value: 16 * MIB,
};

export function tooLarge(name: keyof Limits, limits: Limits): never {
  refuse('too-large', `Past the ${name} limit of ${limits[name]}. Send less, or raise limits.${name}.`);
}

export function withinLimit(name: keyof Limits, count: number, limits: Limits): void {
  if (count > limits[name]) tooLarge(name, limits);
}

/** Holds text to a limit in UTF-8 bytes, encoding it only when its length leaves doubt. */
export function withinBytes(name: 'certificate' | 'value', text: string, limits: Limits): void {
  withinLimit(name, text.length, limits);
  if (text.length * 3 > limits[name]) withinLimit(name, new TextEncoder().encode(text).length, limits);
}
