/** Size limits, and the refusal of input that is past one. */
import { CertifyError } from './errors';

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
  /** Bytes in one value, signed or not. Default 16 MiB. */
  value: number;
  /** Characters in a soul, a key or a pointer of a live write. Default 8,192. */
  name: number;
  /** Fields in one live put. Default 20,000. */
  fields: number;
}

export const MIB = 1024 * 1024;

export const DEFAULT_LIMITS: Limits = {
  certificate: 128 * 1024,
  certificants: 1000,
  rules: 256,
  links: 8,
  depth: 32,
  value: 16 * MIB,
  name: 8192,
  fields: 20_000,
};

export function limitError(name: keyof Limits, limits: Limits): CertifyError {
  return new CertifyError(
    'too-large',
    `Past the ${name} limit of ${limits[name]}. Send less, or raise limits.${name}.`,
  );
}

export function tooLarge(name: keyof Limits, limits: Limits): never {
  throw limitError(name, limits);
}

export function withinLimit(name: keyof Limits, count: number, limits: Limits): void {
  if (count > limits[name]) tooLarge(name, limits);
}

/** Whether text has more UTF-8 bytes than a limit. It is encoded only when its length leaves doubt. */
export function exceedsBytes(text: string, limit: number): boolean {
  return text.length > limit || (text.length * 3 > limit && new TextEncoder().encode(text).length > limit);
}

export function withinBytes(name: 'certificate' | 'value', text: string, limits: Limits): void {
  if (exceedsBytes(text, limits[name])) tooLarge(name, limits);
}
