/** What a certificate's rules want in the keys that `set` makes. */
import { certificateText } from '../../certificate/parse';
import type { Link } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import { hex, type Signatures } from '../../crypto/signatures';
import { isValue } from '../../pipeline/field';
import { digestOf } from '../../pipeline/format2/values';
import { locate, ownerOf } from '../../policy/location';
import { covers, leadsBelow } from '../../policy/match';
import { wantsWritersId } from '../../policy/path-pattern';
import { keyWith, type FinalKey, type FitKey } from './sets';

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

/** The forms of a key that a `*@$writer` segment could want in the node `set`, and last the key itself. */
function formsOf(links: HeldLink[], set: string, key: string): string[] {
  const at = locate(set, key);
  const holders = links.flatMap(([{ write }, holder]) =>
    write.rules.some(({ places }) => places && wantsWritersId(places, at, holder)) ? holder : [],
  );
  return [...holders.map((holder) => (key.endsWith(`@${holder}`) ? key : `${key}@${holder}`)), key];
}

/** Gives an entry the first key that every link reaches. If there is none, the put is refused under the plain one. */
export function fitting(links: HeldLink[]): FitKey {
  const wanted = keysWanted(links);
  const hasPathRule = links.some(([{ write }]) => write.rules.some((rule) => rule.places));
  return (set, name, otherName) => {
    const key = keyWith(wanted, set, name);
    if (!hasPathRule || !ownerOf(set)) return key;
    const isReached = (form: string): boolean => {
      const at = locate(set, form);
      return links.every(([{ write }, holder]) =>
        write.rules.some((rule) => covers(rule, at, holder) || leadsBelow(rule, at, holder)),
      );
    };
    const fit = (plain: string): string | undefined => formsOf(links, set, plain).find(isReached);
    return fit(key) ?? (otherName && fit(keyWith(wanted, set, otherName()))) ?? key;
  };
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
