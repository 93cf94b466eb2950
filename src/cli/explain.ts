/** Certificates and verdicts in words. */
import type { CertificateInfo, LinkInfo } from '../certificate/inspect';
import type { Verdict } from '../pipeline/check';
import type { Stage } from '../pipeline/verdict';
import { dateText } from '../support/errors';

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

const DELEGATION = {
  bound: 'with --parent',
  any: 'by any certificate that names its certificants',
  false: 'no',
};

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
    [
      'issued to',
      link.certificants === '*'
        ? 'everyone'
        : 'group' in link.certificants
          ? `the group ${link.certificants.group}`
          : link.certificants,
    ],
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

export function explainVerdict({ ok, message, stages, links }: Verdict): string[] {
  return [
    ...chainLines(links),
    ...stages.map(
      ({ stage, outcome }) =>
        `${outcome === 'fail' ? 'FAIL' : outcome}  ${stage.padEnd(12)} ${QUESTIONS[stage]}`,
    ),
    '',
    ok ? 'Allowed. A relay also checks its revocations, blocklists and own rules.' : `Refused: ${message}`,
  ];
}
