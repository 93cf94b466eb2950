/** The commands that need no network, and so never load GUN: `pair`, `issue`, `inspect` and `check`. */
import { createECDH } from 'node:crypto';
import { inspectCertificate, type CertificateInfo } from '../certificate/inspect';
import { issue, policiesOf, publicKeyOf } from '../certificate/issue';
import { isToken, readToken, withoutToken, type Invitation } from '../certificate/token';
import { bestProvider } from '../crypto/node';
import { Signatures } from '../crypto/signatures';
import { Checker } from '../pipeline/check';
import { quote } from '../support/errors';
import { listOf } from '../support/json';
import { explainCertificate, explainInvitation, explainVerdict } from './explain';
import { readCertificate, readCertificateOrToken, readKeyPair, readPolicy } from './input';
import { EXIT, Misuse, print, printJson, printWarnings, refusedBy } from './output';
import { instant } from './times';
import { fieldValue, key } from './values';

const signatures = new Signatures(bestProvider());

export interface IssueFlags {
  key: string;
  to?: string[];
  group?: string;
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
  read?: boolean;
  erase?: boolean;
  path?: string;
  value?: string;
  group?: string[];
  at?: string;
  json?: boolean;
}

interface Write {
  cert: string;
  writer: string;
  path: string;
  value: unknown;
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
  const certificants = flags.group === undefined ? flags.to : { group: flags.group };
  if (!certificants) throw new Misuse('No certificant found. Give --to KEY or --group PATH.');
  const file = flags.policy === undefined ? {} : policiesOf(await readPolicy(flags.policy));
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
  const request = { certificants, policy: { read, write }, authority, options };
  const { certificate, warnings } = await issue(request, signatures, Date.now());
  printWarnings(warnings);
  if (flags.json) printJson({ certificate, ...(await describe(certificate)) });
  else print([certificate as string]);
}

export async function inspectCommand(file: string, { json }: { json?: boolean }): Promise<void> {
  const text = await readCertificateOrToken(file);
  const info = await describe(withoutToken(text)).catch(refusedBy);
  printWarnings(info.warnings);
  if (!isToken(text)) return json ? printJson(info) : print(explainCertificate(info));
  const { owner, group } = readToken(text);
  if (json) printJson({ ...info, invitation: { owner, group } });
  else print([...explainInvitation(owner, group), ...explainCertificate(info)]);
}

/** The write that `--writer` would make. */
function plainWrite(cert: string, { writer, path, value }: CheckFlags): Write {
  if (path === undefined) throw new Misuse('Give --path: the location below the owner.');
  return { cert, writer: key(writer), path, value: value === undefined ? undefined : fieldValue(value) };
}

/** The write that `join` would make for `--writer`, which the invitation's own pair signs. */
function joiningWrite(
  { cert, pair, group }: Invitation,
  { writer, read, erase, path, value }: CheckFlags,
): Write {
  if (read) throw new Misuse('An invitation allows no read. Give --read a certificate.');
  if (erase) throw new Misuse('An invitation allows no erasing. Give --erase a certificate.');
  if (path !== undefined || value !== undefined)
    throw new Misuse('An invitation only adds --writer to its group. Leave out --path and --value.');
  return { cert, writer: pair.pub, path: `${group}/${publicKeyOf(key(writer), 'writer')}`, value: true };
}

/** Puts the writer, and each delegate on the way, in the groups. */
async function membersFor({ cert, writer }: Write, groups: string[] = []): Promise<object> {
  // A certificate that cannot be read gets its verdict later.
  const { links } = await describe(cert).catch(() => ({ links: [] }));
  const members = [writer, ...links.slice(1).flatMap(({ issuer }) => issuer ?? [])];
  return Object.fromEntries(groups.map((group) => [group, members]));
}

export async function checkCommand(file: string, flags: CheckFlags): Promise<void> {
  const text = await readCertificateOrToken(file);
  const write = isToken(text) ? joiningWrite(readToken(text), flags) : plainWrite(text, flags);
  const request = {
    ...write,
    action: flags.read ? 'read' : flags.erase ? 'erase' : 'write',
    owner: key(flags.owner),
    groups: await membersFor(write, flags.group),
    at: instant(flags.at, '--at'),
  };
  const verdict = await new Checker(signatures, Date.now).check(request);
  // The verdict has no links if the certificate cannot be read.
  if (verdict.links.length) printWarnings((await describe(request.cert)).warnings);
  if (flags.json) printJson(verdict);
  else
    print(
      explainVerdict(verdict, {
        isRead: flags.read,
        hasValue: write.value !== undefined || request.action === 'erase',
        groups: flags.group ?? [],
      }),
    );
  process.exitCode = verdict.ok ? EXIT.allowed : EXIT.refused;
}
