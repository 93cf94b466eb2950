/** Certificates and verdicts in words. */
import type { CertificateInfo, LinkInfo } from '../certificate/inspect';
import type { Verdict } from '../pipeline/check';
import type { Stage } from '../pipeline/verdict';
import type { Listed } from '../peer/records/discovery';
import { limitsValues } from '../policy/validate';
import { dateText, quote } from '../support/errors';

const QUESTIONS: Record<Stage, string> = {
  envelope: 'the write is well formed',
  signature: 'the writer signed it',
  certificate: "the signatures lead from the graph's owner",
  certificant: 'it was issued to the writer',
  time: 'it is valid at that time',
  policy: 'every link covers the path',
  blocklist: 'no key is blocked inline',
  revocation: 'it is not revoked or on a blocklist in the graph',
  rules: "the relay's own rules allow it",
};

const READ_QUESTIONS: Record<Stage, string> = {
  ...QUESTIONS,
  envelope: 'the read is well formed',
  signature: 'the reader has proved their key',
  certificant: 'it was issued to the reader',
};

const DELEGATION = {
  bound: 'with --parent',
  any: 'by any certificate that names its certificants',
  false: 'no',
};

function groupIn({ certificants }: LinkInfo): string | undefined {
  return certificants === '*' || Array.isArray(certificants) ? undefined : certificants.group;
}

function holdersOf(link: LinkInfo): string | string[] {
  if (Array.isArray(link.certificants)) return link.certificants;
  return link.certificants === '*' ? 'everyone' : `the group ${groupIn(link)}`;
}

function linkLines(link: LinkInfo): string[] {
  const time = (at: number | null): string | undefined => (at === null ? undefined : dateText(at));
  const rules = (policy: unknown): string | undefined => (policy ? JSON.stringify(policy) : undefined);
  const blocks = ({ keys, lists }: LinkInfo['block']['write']): string[] => [
    ...keys,
    ...lists.map((list) => `those on ${list}`),
  ];
  const over = link.expiry !== null && link.expiry < Date.now() ? ' (expired)' : '';
  const rows: [string, string | string[] | null | undefined][] = [
    ['id', link.id],
    ['issuer', link.issuer ?? 'not named'],
    ['issued to', holdersOf(link)],
    ['write', rules(link.write) ?? 'nothing'],
    ['read', rules(link.read)],
    ['issued', time(link.issuedAt)],
    ['starts', time(link.notBefore)],
    ['expires', (time(link.expiry) ?? 'never') + over],
    ['write block', blocks(link.block.write)],
    ['read block', blocks(link.block.read)],
    ['delegation', DELEGATION[`${link.delegate}`]],
    ['bound to', link.parent],
  ];
  return rows.flatMap(([label, value]) =>
    [value ?? []].flat().map((text, at) => `  ${(at ? '' : label).padEnd(12)} ${text}`),
  );
}

function chainLines(links: LinkInfo[]): string[] {
  return links.flatMap((link, at) => [
    links.length > 1 ? `Link ${at + 1} of ${links.length}` : 'Certificate',
    ...linkLines(link),
    '',
  ]);
}

export function explainCertificate({ links, stock }: CertificateInfo): string[] {
  return [
    ...chainLines(links),
    stock.understood
      ? 'Stock peers understand it.'
      : `Stock peers do not understand: ${stock.reasons.join('; ')}.`,
    'Signatures are not verified here. Use: gun-certify check',
  ];
}

export function explainInvitation(owner: string, group: string): string[] {
  return [
    `An invitation to the group ${quote(group)} of ${owner}.`,
    'Whoever holds it can add keys to that group.',
    '',
  ];
}

export function explainListed(listed: Listed): string[] {
  return [`Certificate: ${listed.status}`, ...linkLines(listed), ''];
}

/** What `check` was told beside the place. */
interface Given {
  isRead?: boolean;
  hasValue: boolean;
  groups: string[];
}

/** The flags that would have let `check` judge more. */
function hintsFor({ ok, code, links }: Verdict, { isRead, hasValue, groups }: Given): string[] {
  if (ok && !isRead && !hasValue && links.some(({ write }) => limitsValues(write)))
    return ['Its rules limit values too. Give --value to judge one.'];
  if (code !== 'not-certificant') return [];
  return links
    .flatMap((link) => groupIn(link) ?? [])
    .filter((group) => !groups.includes(group))
    .map((group) => `Groups are empty here. For a member, give --group ${quote(group)}.`);
}

export function explainVerdict(verdict: Verdict, given: Given): string[] {
  const { ok, message, stages, links } = verdict;
  const questions = given.isRead ? READ_QUESTIONS : QUESTIONS;
  return [
    ...chainLines(links),
    ...stages.map(
      ({ stage, outcome }) =>
        `${outcome === 'fail' ? 'FAIL' : outcome}  ${stage.padEnd(12)} ${questions[stage]}`,
    ),
    '',
    ok ? 'Allowed. A relay also checks its revocations, blocklists and own rules.' : `Refused: ${message}`,
    ...hintsFor(verdict, given),
  ];
}
