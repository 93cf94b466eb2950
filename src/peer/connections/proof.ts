/** The proof that a connection holds a key. */
import type { Bytes } from '../../crypto/provider';

/** A reader is a logged-in user; a relay is a peer with an `identity`. */
export type Capacity = 'reader' | 'relay';

/** Certificates that one reader can present at once. */
export const MAX_PRESENTED = 64;

/** How long either side waits for the other. */
export const PROOF_TIMEOUT_MS = 3000;

/**
 * What is signed. The URL that the prover dialled keeps one relay from passing off another's challenge as its own.
 * SEA only ever signs a 32-byte hash and this is longer, so neither kind of signature can stand in for the other.
 */
export function proofBytes(capacity: Capacity, nonce: string, url: string): Bytes {
  return new TextEncoder().encode(`gun-certify proof 1\n${capacity}\n${nonce}\n${url}`);
}
