/**
 * SEA's envelope: the value (`:`), its signature (`~`), and for a certified write the certificate (`+`) and writer (`*`).
 * An erasure starts with its mark (`!`).
 */
import type { Chain } from '../certificate/types';
import type { Certificates } from '../certificate/verify';
import { isPublicKey } from '../crypto/signatures';
import { ownerOf } from '../policy/location';
import { refuse } from '../support/errors';
import { isRecord, parseJson, textOf } from '../support/json';
import { DEFAULT_LIMITS, tooLarge, withinBytes, type Limits } from '../support/limits';
import { isValue, type Field, type Value } from './field';
import { isLegacy, readLegacy } from './legacy';

/** Who says that they wrote what. Without a chain, the writer is the owner. */
export interface Claim {
  value: unknown;
  writer: string;
  chain?: Chain;
  /** The `null` closes its place for good. */
  erases?: boolean;
}

export interface Envelope extends Claim {
  signature: string;
  /** An erasure's second signature. */
  mark?: string;
}

/** The length of `{"*":"<key>","+":`, which starts a certified envelope whose keys are sorted. */
const SORTED_HEAD = 99;
const SORTED_START = /^\{"\*":"[\w.-]{87}","\+":/;

const ERASURE_START = '{"!":"';

const ANY_DEPTH = { ...DEFAULT_LIMITS, depth: Infinity };

export function seal(
  value: unknown,
  signature: string,
  certified?: { writer: string; wire: string },
  mark?: string,
): string {
  const head = certified ? `"*":"${certified.writer}","+":${certified.wire},` : '';
  const start = mark === undefined ? '{' : `${ERASURE_START}${mark}",`;
  return `${start}${head}":":${JSON.stringify(value)},"~":"${signature}"}`;
}

/** Whether a field is an erasure. One that has not been judged only claims to be. */
export function isErasure({ soul, value }: Pick<Field, 'soul' | 'value'>): boolean {
  return typeof value === 'string' && value.startsWith(ERASURE_START) && ownerOf(soul) !== undefined;
}

export function checkValueSize(value: unknown, limits: Limits): void {
  if (typeof value === 'string') withinBytes('value', value, limits);
  else if (typeof value === 'object') withinBytes('value', JSON.stringify(value), limits);
}

function unsigned(): never {
  refuse('malformed', 'Unverified data. The value is not a SEA envelope. Log in, and write it with put.');
}

/**
 * Most of a certified envelope is the certificate that its writer used last, so it is cut out and not parsed again.
 * A known text is a whole JSON value, which makes the cut the one that a parser would make.
 */
function parseAroundKnown(text: string, certificates: Certificates, limits: Limits): [unknown, Chain?] {
  const writer = text.slice(6, 93);
  const chain = SORTED_START.test(text) ? certificates.lastUsedBy(writer) : undefined;
  const end = SORTED_HEAD + (chain?.text.length ?? 0);
  const isSame = text[end] === ',' && text.slice(SORTED_HEAD, end) === chain?.text;
  const rest = isSame && parseJson(`{${text.slice(end + 1)}`, limits);
  if (!isRecord(rest) || '*' in rest || '+' in rest) return [parseJson(text, limits)];
  rest['*'] = writer;
  rest['+'] = true;
  return [rest, chain];
}

export function openEnvelope(
  stored: Value,
  owner: string,
  certificates: Certificates,
  limits: Limits,
): Envelope {
  if (typeof stored !== 'string') unsigned();
  // Escaping can double a value's length.
  if (stored.length > 2 * limits.value + limits.certificate + 1024) tooLarge('value', limits);
  const [parts, known] = parseAroundKnown(stored, certificates, limits);
  if (!isRecord(parts)) unsigned();
  const { ':': value, '~': signature, '+': certificate, '*': writer } = parts;
  const erases = stored.startsWith(ERASURE_START) || undefined;
  const mark = erases && textOf(parts['!']);
  if (value === undefined || typeof signature !== 'string') unsigned();
  checkValueSize(value, limits);

  const certified = writer !== undefined;
  if (certified && certificate === undefined) {
    refuse('no-certificate', 'The write names a writer but has no certificate. Pass { cert } to put.');
  }
  if (Object.keys(parts).length !== (certified ? 4 : 2) + (erases ? 1 : 0)) {
    refuse('malformed', 'An envelope has ":" and "~", both or neither of "+" and "*", and nothing else.');
  }
  if (erases && (value !== null || !mark)) refuse('malformed', 'An erasure is a null with a mark.');
  if (!certified) return { value, signature, writer: owner, erases, mark };
  if (!isPublicKey(writer)) refuse('malformed', "The envelope's writer is not a public key.");
  if (!isValue(value)) refuse('malformed', 'A certified value is a scalar or a pointer.');
  return {
    value,
    signature,
    writer,
    erases,
    mark,
    chain: known ?? certificates.parse(JSON.stringify(certificate), writer),
  };
}

/** Comparing two versions of a place asks several things of each, so the latest few stay parsed. */
const parsedLately: { stored: string; parts: Record<string, unknown> | undefined }[] = [];
const PARSED_LATELY = 4;

/** The parts of a judged field's envelope. */
export function partsOf(stored: Value): Readonly<Record<string, unknown>> | undefined {
  if (typeof stored !== 'string') return undefined;
  for (const known of parsedLately) if (known.stored === stored) return known.parts;
  const parsed = parseJson(stored, ANY_DEPTH);
  const parts = isRecord(parsed) ? parsed : undefined;
  if (parsedLately.unshift({ stored, parts }) > PARSED_LATELY) parsedLately.pop();
  return parts;
}

/** The writer that the envelope of a judged field names. The owner's own envelopes name none. */
export function namedWriter(stored: Value): string | undefined {
  return textOf(partsOf(stored)?.['*']);
}

/** The plain value of a field that has been judged already. */
export function plainValue(stored: Value): unknown {
  if (typeof stored !== 'string') return stored;
  if (isLegacy(stored)) return readLegacy(stored, ANY_DEPTH)?.value;
  const parts = partsOf(stored);
  if (!parts || !(':' in parts)) return stored;
  // The parts are shared, and GUN hands a pointer to the application.
  return isRecord(parts[':']) ? { ...parts[':'] } : parts[':'];
}
