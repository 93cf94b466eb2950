/** Issues certificates. Anything that would restrict one is either honoured or reported. */
import { isPublicKey, type KeyPair, type Signatures } from '../crypto/signatures';
import type { Format } from '../policy/compile';
import { groupOf, isPath } from '../policy/location';
import { limitsValues, needsFormat3, refuseRegExp, RULE_KEYS, validatePolicy } from '../policy/validate';
import { refuse } from '../support/errors';
import { canonical, isNumber, isRecord, listOf } from '../support/json';
import { DEFAULT_LIMITS, withinLimit } from '../support/limits';
import { withKnownKeys } from '../support/names';
import { bindingTo } from './identify';
import { certificateText, lastOf, parseChain, rawLinks } from './parse';
import type { Action, RawCertificate } from './types';
import { checkDelegation } from './verify';
import { warningsFor } from './warnings';

const BLOCK_NAMES = ['block', 'blacklist', 'ban'];
const OPTIONS = ['expiry', 'notBefore', ...BLOCK_NAMES, 'raw', 'parent', 'delegate'];
const ACTIONS = ['read', 'write'];

const isAbsent = (value: unknown): boolean => value === undefined || value === null;
const isEmpty = (value: unknown): boolean =>
  !value || (typeof value === 'object' && !Object.keys(value).length);
const oneOrAll = <T>(list: T[]): T | T[] | undefined => (list.length > 1 ? list : list[0]);

/** The public key of a key, a pair, an account or a logged-in user. */
export function publicKeyOf(someone: unknown, role: string): string {
  const holder = isRecord(someone) && isRecord(someone.is) ? someone.is : someone;
  const key = isRecord(holder) ? holder.pub : holder;
  // Never quoted: a mistaken argument could be a private key.
  if (!isPublicKey(key))
    refuse('malformed', `The ${role} is not a public key. Give the "pub" of a key pair.`);
  return key;
}

export function isKeyPair(pair: unknown): pair is KeyPair {
  return isRecord(pair) && isPublicKey(pair.pub) && typeof pair.priv === 'string';
}

/** Checks that a caller's value is a key pair, and returns that same object. */
export function keyPairOf(pair: unknown, role: string): KeyPair {
  if (!isKeyPair(pair)) {
    refuse(
      'malformed',
      `The ${role} needs pub and priv. Give a key pair${role === 'authority' ? ', or gun.user()' : ''}.`,
    );
  }
  return pair;
}

/** A number, a numeric string or a Date, as milliseconds. */
export function timeOf(value: unknown, name: string): number | undefined {
  if (isAbsent(value)) return undefined;
  const time = value instanceof Date || (typeof value === 'string' && value.trim()) ? Number(value) : value;
  if (!isNumber(time)) refuse('malformed', `Give "${name}" as a Date or as milliseconds since 1970.`);
  return time;
}

const isGroup = (given: unknown): boolean => isRecord(given) && 'group' in given && !('pub' in given);

function readGroup(given: unknown): string | undefined {
  return isGroup(given) ? groupOf(withKnownKeys(given, ['group'], 'certificant key').group) : undefined;
}

function readCertificants(given: unknown): string[] {
  const list = given ? listOf(given) : [];
  if (!list.length) refuse('malformed', "No certificant found. Pass a public key, a list of them, or '*'.");
  if (list.some(isGroup)) refuse('malformed', 'Give a group alone. Issue one certificate for each.');
  withinLimit('certificants', list.length, DEFAULT_LIMITS);
  const keys = list.map((someone) => (someone === '*' ? someone : publicKeyOf(someone, 'certificant')));
  return keys.includes('*') ? ['*'] : [...new Set(keys)];
}

/** Splits `{ read, write }`; anything else is about writing. */
function byAction(given: unknown, what: string): Partial<Record<Action, unknown>> {
  const isSplit =
    isRecord(given) && !('pub' in given) && Object.keys(given).some((key) => /^[a-z]{3}/i.test(key));
  return isSplit ? withKnownKeys(given, ACTIONS, what) : { write: given };
}

/** A rule can have words among its keys too, so it is known by its own keys. */
function isOneRule(given: unknown): boolean {
  const has = (key: string): boolean => isRecord(given) && key in given;
  return RULE_KEYS.some(has) && !ACTIONS.some(has);
}

export function policiesOf(given: unknown): Partial<Record<Action, unknown>> {
  return isOneRule(given) ? { write: given } : byAction(given, 'policy key');
}

function readPolicies(given: unknown): unknown[] {
  const { read, write } = policiesOf(given);
  [read, write].forEach(refuseRegExp);
  const policies = [read, write].map((policy) => (isEmpty(policy) ? undefined : policy));
  if (policies.every(isAbsent))
    refuse('malformed', "No policy found. Pass a path such as 'inbox', or rules.");
  if (policies[0]) validatePolicy(policies[0], 'read');
  if (policies[1]) validatePolicy(policies[1], 'write');
  return policies;
}

function readBlock(entry: unknown): unknown {
  if (isRecord(entry) && isPath(entry['#'])) return { '#': entry['#'] };
  // A damaged key, or the JSON of a whole pair, must not pass for the name of a list.
  const isList = isPath(entry) && !/^\s*[\w-]{30,}(\.[\w-]*)?\s*$|"e?(priv|pub)"/.test(entry);
  return isList ? entry : publicKeyOf(entry, 'blocked key');
}

function readBlocks(options: Record<string, unknown>, action: Action): unknown {
  const given = BLOCK_NAMES.map((name) => byAction(options[name], 'block key')[action]);
  return oneOrAll(given.flatMap((block) => (isAbsent(block) ? [] : listOf(block))).map(readBlock));
}

export interface Issued {
  /** The string, or the raw object if the options ask for it. */
  certificate: string | RawCertificate;
  warnings: string[];
}

export async function issue(
  request: {
    certificants: unknown;
    policy: unknown;
    authority: unknown;
    options: unknown;
    invitesTo?: string;
    once?: true;
    /** The lowest format that will do, whatever the policy needs. */
    format?: Format;
  },
  signatures: Signatures,
  now: number,
): Promise<Issued> {
  const group = readGroup(request.certificants);
  const certificants = group ? [] : readCertificants(request.certificants);
  const [read, write] = readPolicies(request.policy);
  const authority = keyPairOf(request.authority, 'authority');
  const options = withKnownKeys(request.options ?? {}, OPTIONS, 'option');
  const [expiry, notBefore] = [timeOf(options.expiry, 'expiry'), timeOf(options.notBefore, 'notBefore')];
  if ((notBefore ?? -Infinity) > (expiry ?? Infinity))
    refuse('malformed', 'Set "notBefore" earlier than "expiry".');
  const delegate = options.delegate ?? undefined;
  if (delegate !== undefined && delegate !== 'any' && delegate !== false) {
    refuse('malformed', `Give "delegate" as 'any' or false.`);
  }

  const format = Math.max(
    group !== undefined || limitsValues(write) ? 2 : 1,
    [read, write].some(needsFormat3) ? 3 : 1,
    request.format ?? 1,
  );
  // Stock peers would pass over what the later formats restrict, so they must find no rights there.
  let rights: object = format > 1 ? { pr: read, pw: write } : { r: read, w: write };
  let above = '';
  if (!isAbsent(options.parent)) {
    const text = certificateText(options.parent);
    const parent = lastOf(parseChain(text, DEFAULT_LIMITS));
    const binding = await bindingTo(parent, signatures);
    checkDelegation(parent, { binding, issuer: authority.pub, wildcard: false });
    // Without `w`, a stock peer finds nothing in a bound link that opens the issuer's own graph.
    rights = { p: binding, pr: read, pw: write };
    const links = rawLinks(text, DEFAULT_LIMITS) as RawCertificate[];
    above = `"p":${JSON.stringify(links.map(({ m, s }) => ({ m, s })))},`;
  }

  const body = canonical({
    ...rights,
    a: authority.pub,
    c: oneOrAll(certificants),
    d: delegate,
    e: expiry,
    g: group,
    i: now,
    j: request.invitesTo,
    n: signatures.nonce(6),
    nb: notBefore,
    o: request.once,
    rb: readBlocks(options, 'read'),
    v: format > 1 ? format : undefined,
    wb: readBlocks(options, 'write'),
  });
  const withSignature = (signature: string): string => `{"m":${body},${above}"s":"${signature}"}`;
  // Held to every limit before it is signed.
  const { links } = parseChain(withSignature(`${'A'.repeat(86)}==`), DEFAULT_LIMITS);
  const text = withSignature(await signatures.sign(body, authority));
  const certificate = options.raw ? (JSON.parse(text) as RawCertificate) : `SEA${text}`;
  return { certificate, warnings: warningsFor(links) };
}
