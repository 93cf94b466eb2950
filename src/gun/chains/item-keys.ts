/** What a certificate's rules want in the keys that `set` makes. */
import { certificateText } from '../../certificate/parse';
import type { Link } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import { hex, type Signatures } from '../../crypto/signatures';
import { isValue } from '../../pipeline/field';
import { digestOf } from '../../pipeline/format2/values';
import { locate } from '../../policy/location';
import { covers } from '../../policy/match';
import type { FinalKey } from './sets';

/** A link, and the key that holds it. */
type HeldLink = [link: Link, holder: string];

export function heldLinks(
  certificates: Certificates,
  cert: unknown,
  owner?: string,
  writer?: string,
): HeldLink[] {
  if (!cert || !writer || writer === owner) return [];
  try {
    const { links } = certificates.parse(certificateText(cert));
    return links.map((link, at) => [
      link,
      at + 1 < links.length ? (links[at + 1]!.issuer ?? [...link.certificants][0] ?? '') : writer,
    ]);
  } catch {
    // The put itself reports a bad certificate.
    return [];
  }
}

/** The keys that a `+` rule would look for in a location. */
export function keysWanted(links: HeldLink[]): string[] {
  return links.flatMap(([{ write }, holder]) => (write.rules.some((rule) => rule.containsKey) ? holder : []));
}

/** Where a frozen rule covers an entry, its key ends with the value's hash. */
export function freezing(links: HeldLink[], signatures: Signatures): FinalKey {
  return (set, key, value) => {
    const isFrozen = links.some(([{ write }, holder]) =>
      write.rules.some((rule) => rule.frozen && covers(rule, locate(set, key), holder)),
    );
    return isFrozen && isValue(value)
      ? digestOf(value, signatures).then((digest) => `${key}-${hex(digest)}`)
      : key;
  };
}
