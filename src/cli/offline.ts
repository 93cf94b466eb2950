/** The commands that need no network, and so never load GUN: `pair`, `issue`, `inspect` and `check`. */
import { createECDH } from 'node:crypto';
import { inspectCertificate, type CertificateInfo } from '../certificate/inspect';
import { byAction, issue } from '../certificate/issue';
import { bestProvider } from '../crypto/node';
import { Signatures } from '../crypto/signatures';
import { Checker } from '../pipeline/check';
import { quote } from '../support/errors';
import { listOf } from '../support/json';
import { explainCertificate, explainVerdict } from './explain';
import { readCertificate, readKeyPair, readPolicy } from './input';
import { EXIT, Misuse, print, printJson, printWarnings, refusedBy } from './output';
import { instant } from './times';
import { key } from './values';

const signatures = new Signatures(bestProvider());

export interface IssueFlags {
  key: string;
  to: string[];
  write?: string[];
  read?: string[];
  policy?: string;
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

/** Made with ECDH, because on Node 20 exporting a generated key object can deadlock with the garbage collector. */
function newKeys(): [pub: string, priv: string] {
  const curve = createECDH('prime256v1');
  const point = curve.generateKeys();
  // The private key comes without its leading zeros.
  const secret = Buffer.from(curve.getPrivateKey('hex').padStart(64, '0'), 'hex');
  const [x, y] = [point.subarray(1, 33), point.subarray(33)].map((half) => half.toString('base64url'));
  return [`${x}.${y}`, secret.toString('base64url')];
}

export function pairCommand(): void {
  const [[pub, priv], [epub, epriv]] = [newKeys(), newKeys()];
  printJson({ pub, priv, epub, epriv });
}

/** The policy file's rules, then the typed ones, each of which is a path or JSON. */
function rulesOf(fromFile: unknown, typed: string[] = []): unknown {
  const rules = listOf(fromFile ?? []).concat(
    typed.flatMap((rule): unknown => {
      try {
        return /^\s*[{[]/.test(rule) ? JSON.parse(rule.trim()) : rule;
      } catch {
        throw new Misuse(
          `The rule ${quote(rule)} is not JSON. Put single quotes around it, or use --policy FILE.`,
        );
      }
    }),
  );
  return rules.length > 1 ? rules : rules[0];
}

export async function issueCommand(flags: IssueFlags): Promise<void> {
  const file = flags.policy === undefined ? {} : byAction(await readPolicy(flags.policy), 'policy key');
  const [read, write] = [rulesOf(file.read, flags.read), rulesOf(file.write, flags.write)];
  if (!read && !write) throw new Misuse('No policy found. Give --write PATH, --read PATH or --policy FILE.');
  const authority = await readKeyPair(flags.key);
  const options = {
    expiry: instant(flags.expires, '--expires'),
    notBefore: instant(flags.notBefore, '--not-before'),
    block: { write: write && flags.block, read: read && flags.block },
    parent: flags.parent === undefined ? undefined : await readCertificate(flags.parent),
    delegate: flags.delegate && flags.delegate !== 'none' && flags.delegate,
  };
  const request = { certificants: flags.to, policy: { read, write }, authority, options };
  const { certificate, warnings } = await issue(request, signatures, Date.now());
  printWarnings(warnings);
  if (flags.json) printJson({ certificate, ...(await describe(certificate)) });
  else print([certificate as string]);
}

export async function inspectCommand(file: string, { json }: { json?: boolean }): Promise<void> {
  const info = await describe(await readCertificate(file)).catch(refusedBy);
  printWarnings(info.warnings);
  if (json) printJson(info);
  else print(explainCertificate(info));
}

export async function checkCommand(
  file: string,
  { owner, writer, path, at, json }: CheckFlags,
): Promise<void> {
  const request = {
    cert: await readCertificate(file),
    owner: key(owner),
    writer: key(writer),
    path,
    at: instant(at, '--at'),
  };
  const verdict = await new Checker(signatures, Date.now).check(request);
  // The verdict has no links if the certificate cannot be read.
  if (verdict.links.length) printWarnings((await describe(request.cert)).warnings);
  if (json) printJson(verdict);
  else print(explainVerdict(verdict));
  process.exitCode = verdict.ok ? EXIT.allowed : EXIT.refused;
}
