/** A certificate's identity, which no re-encoding changes. */
import { hex, type Signatures } from '../crypto/signatures';
import type { Link } from './types';

export function isCertificateId(value: unknown): boolean {
  return typeof value === 'string' && /^[\da-f]{64}$/.test(value);
}

/** The hash of the canonical body. The signature is left out, because anyone can re-encode it. */
export function idOf(link: Link, signatures: Signatures): Promise<string> {
  return signatures.hash(link.canonical);
}

/**
 * What a bound link stores about its parent. Two owners' stock certificates can have one body, and so one id;
 * the start of the signature's `r`, which both valid forms of a signature share, tells them apart.
 */
export async function bindingTo(parent: Link, signatures: Signatures): Promise<string> {
  const start = signatures.provider.fromBase64(parent.signature).slice(0, 16);
  return `${await idOf(parent, signatures)}.${hex(start)}`;
}
