/**
 * Reads certificate text into links. The body's keys are stock SEA's `c`, `w`, `r`, `e`, `wb` and `rb`,
 * and those of docs/formats.md.
 */
import { isPublicKey, isSignature } from '../crypto/signatures';
import { compilePolicy, type Format } from '../policy/compile';
import { isGroupName } from '../policy/location';
import { validatePolicy } from '../policy/validate';
import { refuse } from '../support/errors';
import { canonical, isNumber, isRecord, listOf, parseJson, toJson } from '../support/json';
import { withinBytes, withinLimit, type Limits } from '../support/limits';
import type { Chain, Link, Permission } from './types';

/** Each blocklist costs a subscription. */
const MAX_BLOCKLISTS = 8;

/** Formats 2 and 3 pass over no key, so that none can be a restriction which this release misses. */
const FORMAT_2_KEYS = ['v', 'a', 'c', 'g', 'j', 'pw', 'pr', 'wb', 'rb', 'e', 'nb', 'i', 'n', 'd', 'p'];
const BODY_KEYS = { 2: FORMAT_2_KEYS, 3: [...FORMAT_2_KEYS, 'o', 'l'] };
const DEPARTURE_KEYS = ['v', 'a', 'c', 'd', 'i', 'l', 'p'];

function need(condition: unknown, part: string): asserts condition {
  if (!condition)
    refuse('malformed', `Not a certificate: bad ${part}. Pass the result of SEA.certify unchanged.`);
}

function optionalTime(value: unknown, part: string): number | undefined {
  if (value === undefined) return undefined;
  const time = typeof value === 'string' ? parseFloat(value) : value;
  need(isNumber(time), part);
  return time;
}

function parsePermission(policy: unknown, block: unknown, limits: Limits, format: Format): Permission {
  const entries = block ? listOf(block) : [];
  withinLimit('certificants', entries.length, limits);
  const blocklists = entries
    .filter((entry) => !isPublicKey(entry))
    .map((entry) => {
      const name = isRecord(entry) ? entry['#'] : entry;
      need(typeof name === 'string' && name, 'blocklist');
      return name === entry && !name.startsWith('~') ? { path: name } : { soul: name };
    });
  if (blocklists.length > MAX_BLOCKLISTS) refuse('too-large', `Name at most ${MAX_BLOCKLISTS} blocklists.`);
  return {
    policy,
    rules: compilePolicy(policy, limits, format),
    blockedKeys: new Set(entries.filter(isPublicKey)),
    blocklists,
  };
}

/** A departure gives no right, and cannot be handed on. */
function isDepartureBody(body: Record<string, unknown>): boolean {
  const hasNoOtherKey = Object.keys(body).every((key) => DEPARTURE_KEYS.includes(key));
  return hasNoOtherKey && body.c === body.a && body.d === false && body.p !== undefined;
}

function parseFormat(
  body: Record<string, unknown>,
): Pick<Link, 'format' | 'group' | 'invitesTo' | 'once' | 'leaves'> {
  const { v: format } = body;
  if (format === undefined) return { format: 1 };
  // Other versions are reserved, so that a later format can add a restriction.
  need(format === 2 || format === 3, 'version');
  need(
    Object.keys(body).every((key) => BODY_KEYS[format].includes(key)),
    'version',
  );
  const { g: group, j: invitesTo, o: once, l: leaves } = body;
  need(body.a !== undefined && isNumber(body.i), 'issuer or date');
  need(group === undefined || (isGroupName(group) && body.c === undefined), 'group');
  need(invitesTo === undefined || isGroupName(invitesTo), 'invitation');
  need(once === undefined || (once === true && invitesTo && isPublicKey(body.c)), 'invitation');
  need(leaves === undefined || (typeof leaves === 'string' && isDepartureBody(body)), 'departure');
  if (body.pw !== undefined) validatePolicy(body.pw, 'write', format);
  if (body.pr !== undefined) validatePolicy(body.pr, 'read', format);
  return { format, group, invitesTo, once, leaves };
}

function parseLink(source: unknown, limits: Limits): Link {
  need(isRecord(source), 'text');
  const { m: signed, s: signature } = source;
  const body = typeof signed === 'string' ? parseJson(signed, limits) : signed;
  need(isRecord(body), 'body');
  need(isSignature(signature), 'signature');
  const { format, group, invitesTo, once, leaves } = parseFormat(body);

  const certificants = group ? [] : listOf(body.c);
  withinLimit('certificants', certificants.length, limits);
  need(
    (group ?? certificants.length) && certificants.every((key): key is string => typeof key === 'string'),
    'certificants',
  );
  const { a: issuer, d: delegate, p: binding } = body;
  need(issuer === undefined || isPublicKey(issuer), 'issuer');
  need(delegate === undefined || delegate === 'any' || delegate === false, 'delegate');
  need(binding === undefined || typeof binding === 'string', 'parent');

  const sorted = canonical(body);
  const isHiddenFromStock = binding !== undefined || format > 1;
  return {
    canonical: sorted,
    signedForms: [...new Set([sorted, typeof signed === 'string' ? signed : JSON.stringify(body)])],
    signature,
    certificants: new Set(certificants),
    wildcard: certificants.includes('*'),
    format,
    group,
    invitesTo,
    once,
    leaves,
    write: parsePermission(isHiddenFromStock ? body.pw : body.w, body.wb, limits, format),
    read: parsePermission(isHiddenFromStock ? body.pr : body.r, body.rb, limits, format),
    expiry: optionalTime(body.e, 'expiry'),
    notBefore: optionalTime(body.nb, 'start'),
    issuedAt: optionalTime(body.i, 'date'),
    issuer,
    delegate,
    binding,
  };
}

/** A certificate string may start with `SEA`. */
function withoutPrefix(text: string): string {
  return text.startsWith('SEA') ? text.slice(3) : text;
}

/** Any accepted spelling of a certificate, as the text that `parseChain` reads. */
export function certificateText(input: unknown): string {
  if (input instanceof Promise) refuse('malformed', 'The certificate is still a promise. Await it.');
  return typeof input === 'string' ? withoutPrefix(input.trim()) : toJson(input, 'The certificate');
}

/** The links as they were given, root first. */
export function rawLinks(text: string, limits: Limits): unknown[] {
  withinBytes('certificate', text, limits);
  const given = listOf(parseJson(text, limits));
  withinLimit('links', given.length, limits);
  const links = given.map((link) =>
    typeof link === 'string' ? parseJson(certificateText(link), limits) : link,
  );
  // A bound certificate carries the links above it. Later in a list, those are already there.
  const above = isRecord(links[0]) && links[0].p !== undefined ? listOf(links[0].p) : [];
  withinLimit('links', above.length + links.length, limits);
  if (!links.length) refuse('malformed', 'The list of certificates is empty. Pass a certificate.');
  return [...above, ...links];
}

export function parseChain(text: string, limits: Limits): Chain {
  return { text, links: rawLinks(text, limits).map((link) => parseLink(link, limits)) };
}

/** The link that names the writer. A parsed chain always has one. */
export function lastOf<L extends Link>({ links }: { links: L[] }): L {
  return links[links.length - 1]!;
}

/** A group's link may name any key. Only the records can say whether it does. */
export function names(link: Link, key: string): boolean {
  return link.wildcard || link.group !== undefined || link.certificants.has(key);
}
