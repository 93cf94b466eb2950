/** A certificate as plain, readable data. Nothing here verifies a signature. */
import type { Signatures } from '../crypto/signatures';
import { DEFAULT_LIMITS } from '../support/limits';
import { idOf } from './identify';
import { certificateText, parseChain } from './parse';
import type { Action, Group, Link, Permission, Rules } from './types';
import { warningsFor } from './warnings';

/** One link of a certificate. Times are in milliseconds since 1970; what is not set is `null`. */
export interface LinkInfo {
  /** The SHA-256 of the canonical body, which `revoke` records. */
  id: string;
  /** The key that the link names as its signer. Stock certificates name none. */
  issuer: string | null;
  certificants: '*' | string[] | Group;
  write: Rules | null;
  read: Rules | null;
  issuedAt: number | null;
  notBefore: number | null;
  expiry: number | null;
  /** Keys blocked inline, and the paths or souls of blocklists in the graph. */
  block: Record<Action, { keys: string[]; lists: string[] }>;
  /** How the link may be extended: by a bound link only, by any link, or not at all. */
  delegate: 'bound' | 'any' | false;
  /** The id of the link that this one is bound to. */
  parent: string | null;
}

/** A certificate: its last link, every link from the root down, and what stock peers make of it. */
export interface CertificateInfo extends LinkInfo {
  links: LinkInfo[];
  /** Whether stock SEA gives it the same meaning and, if not, each feature that stock SEA lacks. */
  stock: { understood: boolean; reasons: string[] };
  /** What keeps it from doing what was plainly meant: each cause, with its fix. */
  warnings: string[];
}

function blocksOf({ blockedKeys, blocklists }: Permission): LinkInfo['block'][Action] {
  return {
    keys: [...blockedKeys],
    lists: blocklists.map((list) => ('path' in list ? list.path : list.soul)),
  };
}

/** A copy, made without `structuredClone`, which jsdom and Hermes lack. */
function policyOf({ policy = null }: Permission): Rules | null {
  return JSON.parse(JSON.stringify(policy)) as Rules | null;
}

export function describeLink(link: Link & { id: string }): LinkInfo {
  return {
    id: link.id,
    issuer: link.issuer ?? null,
    certificants: link.group ? { group: link.group } : link.wildcard ? '*' : [...link.certificants],
    write: policyOf(link.write),
    read: policyOf(link.read),
    issuedAt: link.issuedAt ?? null,
    notBefore: link.notBefore ?? null,
    expiry: link.expiry ?? null,
    block: { write: blocksOf(link.write), read: blocksOf(link.read) },
    delegate: link.delegate ?? 'bound',
    parent: link.binding?.slice(0, 64) ?? null,
  };
}

function beyondStock(link: Link, length: number): string[] {
  const { rules, blockedKeys, blocklists } = link.write;
  const features: [unknown, string][] = [
    [length > 1 || link.binding, 'delegation'],
    [!link.wildcard && link.certificants.size > 1, 'several certificants'],
    [rules.some((rule) => rule.subtree), 'a string rule that covers what lies below it'],
    [rules.some((rule) => rule.own), 'a "?" rule'],
    [rules.some((rule) => rule.path && rule.location), '"*" beside "#"'],
    [rules.some((rule) => (rule.after ?? rule.before) !== undefined), 'a dated rule'],
    [link.notBefore !== undefined, 'notBefore'],
    [blockedKeys.size || blocklists.length > 1, 'an inline block'],
    [link.group, 'a group'],
    [link.invitesTo, link.once ? 'an invitation for one use' : 'an invitation'],
    [link.leaves, 'leaving a group'],
    [rules.some((rule) => rule.fields), 'a "fields" rule'],
    [rules.some((rule) => rule.frozen), 'a "frozen" rule'],
    [[...rules, ...link.read.rules].some((rule) => rule.places), 'a "path" rule'],
    [rules.some((rule) => rule.erase), 'an "erase" rule'],
    [link.read.rules.length, 'a read policy'],
  ];
  return features.filter(([used]) => used).map(([, name]) => name);
}

export function describeLinks(chain: (Link & { id: string })[]): CertificateInfo {
  const links = chain.map(describeLink);
  const reasons = [...new Set(chain.flatMap((link) => beyondStock(link, chain.length)))];
  return {
    ...links[links.length - 1]!,
    links,
    stock: { understood: !reasons.length, reasons },
    warnings: warningsFor(chain),
  };
}

export function withIds(chain: Link[], signatures: Signatures): Promise<(Link & { id: string })[]> {
  return Promise.all(chain.map(async (link) => ({ ...link, id: await idOf(link, signatures) })));
}

/** Describes a certificate in any accepted spelling. */
export async function inspectCertificate(cert: unknown, signatures: Signatures): Promise<CertificateInfo> {
  return describeLinks(await withIds(parseChain(certificateText(cert), DEFAULT_LIMITS).links, signatures));
}
