/** The commands that need no network, and so never load GUN: `pair`, `issue`, `inspect` and `check`. */
import { generateKeyPairSync } from 'node:crypto';
import { inspectCertificate, type CertificateInfo } from '../certificate/inspect';
import { issue } from '../certificate/issue';
import { bestProvider } from '../crypto/node';
import { Signatures } from '../crypto/signatures';
import { Checker } from '../pipeline/check';
import { quote } from '../support/errors';
import { explainCertificate, explainVerdict } from './explain';
import { readCertificate, readKeyPair, unwrap } from './input';
import { EXIT, Misuse, print, printJson, refusedBy } from './output';
import { instant } from './values';

const signatures = new Signatures(bestProvider());

export interface IssueFlags {
  key: string;
  to: string[];
  write?: string[];
  read?: string[];
  expires?: string;
  notBefore?: string;
  block?: string[];
  parent?: string;
  delegate?: 'any' | 'none';
  json?: boolean;
}

export interface CheckFlags {
  owner: string;
  writer: string;
  path: string;
  at?: string;
  json?: boolean;
}

export function describe(cert: unknown): Promise<CertificateInfo> {
  return inspectCertificate(cert, signatures);
}

export function pairCommand(): void {
  const half = (): [string, string | undefined] => {
    const { x, y, d } = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
      format: 'jwk',
    });
    return [`${x}.${y}`, d];
  };
  const [[pub, priv], [epub, epriv]] = [half(), half()];
  printJson({ pub, priv, epub, epriv });
}

/** Each rule is a path, or JSON. */
function rulesOf(given: string[] = []): unknown {
  const rules = given.flatMap((rule): unknown => {
    try {
      return /^\s*[{[]/.test(rule) ? JSON.parse(rule) : rule;
    } catch {
      throw new Misuse(`The rule ${quote(rule)} is not JSON. Put single quotes around it.`);
    }
  });
  return rules.length > 1 ? rules : rules[0];
}

export async function issueCommand(flags: IssueFlags): Promise<void> {
  const [read, write] = [rulesOf(flags.read), rulesOf(flags.write)];
  if (!read && !write) throw new Misuse('No policy found. Give --write PATH, --read PATH or both.');
  const authority = await readKeyPair(flags.key);
  const options = {
    expiry: instant(flags.expires, '--expires'),
    notBefore: instant(flags.notBefore, '--not-before'),
    block: { write: write && flags.block, read: read && flags.block },
    parent: flags.parent === undefined ? undefined : await readCertificate(flags.parent),
    delegate: flags.delegate && flags.delegate !== 'none' && flags.delegate,
  };
  const request = { certificants: flags.to, policy: { read, write }, authority, options };
  const certificate = (await issue(request, signatures, Date.now())) as string;
  if (flags.json) printJson({ certificate, ...(await describe(certificate)) });
  else print([certificate]);
}

export async function inspectCommand(file: string, { json }: { json?: boolean }): Promise<void> {
  const info = await describe(await readCertificate(file)).catch(refusedBy);
  if (json) printJson(info);
  else print(explainCertificate(info));
}

export async function checkCommand(
  file: string,
  { owner, writer, path, at, json }: CheckFlags,
): Promise<void> {
  const request = {
    cert: await readCertificate(file),
    owner: unwrap(owner),
    writer: unwrap(writer),
    path,
    at: instant(at, '--at'),
  };
  const verdict = await new Checker(signatures, Date.now).check(request);
  if (json) printJson(verdict);
  else print(explainVerdict(verdict));
  process.exitCode = verdict.ok ? EXIT.allowed : EXIT.refused;
}
