/** Reads files as people save them: with a BOM, in UTF-16, or wrapped in white space, quotes or a code fence. */
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { keyPairOf } from '../certificate/issue';
import { isToken, readToken } from '../certificate/token';
import type { KeyPair } from '../crypto/signatures';
import { quote } from '../support/errors';
import { isRecord } from '../support/json';
import { Misuse, refusedBy } from './output';

const QUOTES = ['""', "''", '``', '“”', '‘’'];
const CODE_FENCE = /^```\w*\r?\n([^]*)\n```$/;

/** Every file read here starts with an ASCII character, so a zero byte shows UTF-16 even without its mark. */
function decode(bytes: Buffer, name: string): string {
  const [first, second] = bytes;
  const encoding =
    (first === 0xff && second === 0xfe) || (first && second === 0)
      ? 'utf-16le'
      : (first === 0xfe && second === 0xff) || first === 0
        ? 'utf-16be'
        : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Misuse(`${name} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
}

export function tryJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's message quotes the text, which may be a private key.
    return undefined;
  }
}

/** Takes off white space and one pair of quotes. Inside those, quotes may be escaped as in JSON or doubled as in CSV. */
export function unwrap(given: string): string {
  // Old Windows tools end a file with Ctrl-Z.
  // eslint-disable-next-line no-control-regex
  const text = given.replace(/^[\s\u200b]+|[\s\u200b\x1a\0]+$/g, '');
  if (text.length < 2 || !QUOTES.includes(text[0]! + text.at(-1)!)) return text;
  const asJson = tryJson(text);
  const inner = typeof asJson === 'string' ? asJson : text.slice(1, -1);
  return (/^\s*(SEA)?\[?\{\s*""/.test(inner) ? inner.replaceAll('""', '"') : inner).trim();
}

const nameOf = (file: string): string => (file === '-' ? 'Standard input' : quote(file));

let stdinTaken = false;

async function readText(file: string, name: string): Promise<string> {
  if (file === '-' && stdinTaken) throw new Misuse('Only one input can be "-". Give the other as a file.');
  stdinTaken ||= file === '-';
  const bytes = await (file === '-' ? buffer(process.stdin) : readFile(file)).catch(
    ({ code }: NodeJS.ErrnoException) => {
      throw new Misuse(`${name} cannot be read (${code}). Give a file's path, or "-" for standard input.`);
    },
  );
  const text = unwrap(decode(bytes, name).trim().replace(CODE_FENCE, '$1'));
  if (!text) throw new Misuse(`${name} is empty.`);
  return text;
}

const JSON_ADVICE = 'Look for comments, trailing commas, curly quotes and values with no quotes.';

/** Whether a text that is not JSON was edited by hand, as opposed to being something else, or cut short. */
function isEditedJson(text: string): boolean {
  const outsideStrings = text.replace(/"(?:[^"\\]|\\.)*"?/g, '""');
  return (
    text.includes('{') &&
    /,\s*[}\]]|\/[/*]|^\s*#|:\s*-?(NaN|Infinity)|[{,]\s*(['“”]|\w+\s*:)/m.test(outsideStrings)
  );
}

/** A certificate or an invitation, also as `issue --json` and `invite --json` print them. */
export async function readCertificateOrToken(file: string): Promise<string> {
  const text = await readText(file, nameOf(file));
  const parsed = tryJson(text.replace(/^SEA/, ''));
  if (parsed === undefined && isEditedJson(text))
    throw new Misuse(`${nameOf(file)} is not JSON. ${JSON_ADVICE}`);
  const inner = isRecord(parsed) ? (parsed.certificate ?? parsed.token) : undefined;
  const found = typeof inner === 'string' ? inner : text;
  try {
    if (isToken(found)) readToken(found);
  } catch (damage) {
    refusedBy(damage);
  }
  return found;
}

export async function readCertificate(file: string): Promise<string> {
  const text = await readCertificateOrToken(file);
  if (isToken(text))
    throw new Misuse(`${nameOf(file)} is an invitation, which is a secret. Give a certificate.`);
  return text;
}

export async function readObject(file: string, name = nameOf(file)): Promise<Record<string, unknown>> {
  const parsed = tryJson(await readText(file, name));
  if (isRecord(parsed)) return parsed;
  throw new Misuse(`${name} is not a JSON object. ${JSON_ADVICE}`);
}

/** A policy as the library takes it: a rule, a list of rules, or `{ read, write }`. */
export async function readPolicy(file: string): Promise<object> {
  const parsed = tryJson(await readText(file, nameOf(file)));
  if (typeof parsed === 'object' && parsed) return parsed;
  throw new Misuse(`${nameOf(file)} is not a JSON list or object, such as ["inbox"]. ${JSON_ADVICE}`);
}

/** The path is never repeated, in case someone gave the key itself. */
export async function readKeyPair(file: string): Promise<KeyPair> {
  return keyPairOf(await readObject(file, 'The key file'), 'key file');
}
