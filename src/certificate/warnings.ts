/** Finds what keeps a well-formed certificate from doing what was plainly meant. It reads no clock, so its answer never changes. */
import { isPublicKey } from '../crypto/signatures';
import type { Rule } from '../policy/compile';
import { isWithin, locate, locationAt, RECORDS } from '../policy/location';
import { covers, ownPlace } from '../policy/match';
import { mayOverlap } from '../policy/overlap';
import { isLiteral } from '../policy/path-pattern';
import { dateText, printable, quote } from '../support/errors';
import { listOf } from '../support/json';
import type { Action, Link } from './types';

const ACTIONS: Action[] = ['write', 'read'];

/** As milliseconds this is in 1973. Any time in seconds, and any duration of up to three years, is less. */
const EARLIEST_MEANT = 1e11;
/** Today in microseconds. The largest date and the largest integer lie above, and are meant as "never". */
const MICROSECONDS = { from: 1e15, to: 5e15 };

const JSON_TEXT = /[{[]\s*\\?["'“{]|^\{.*:|```/;
const FILE_NAME = /\.(json[c5]?|ya?ml|toml|txt|csv|conf|cert|[cm]?js)$|^\.\.?[/\\]|^[a-z]:\\/i;

/** The first that matches names the mistake. */
const PATH_MISTAKES: [RegExp, string][] = [
  [/^[\s\p{Cf}]|[\s\p{Cf}]$|\s\/|\/\s/u, 'has white space round a name. Remove it'],
  [/^["'`“‘]|["`”]$/, 'has quotes round it. Remove them'],
  [
    /^\^|\$$|\.[*+]|\\[dws./]|\[\^|\[\w-\w|\|/,
    "looks like a regular expression, but is literal text. Give a path, or a prefix as { '*': 'text' }",
  ],
  [/\$writer/, "has a literal $writer. Give a rule such as { path: 'posts/$writer' }"],
  [/[,;]/, 'is one path, not a list. Give each path separately'],
  [
    /\*/,
    "has a literal star. Give a path, a prefix as { '*': 'text' }, or { '?': 'posts/*' }. For any one segment, give { path: 'cards/*/title' }",
  ],
  [/^~[\w-]{43}\./, "is a soul. Give the path below the owner's key"],
  [/(^|\/)(undefined|\[object Object])(\/|$)|\/\//, 'has a missing name. Check the values that built it'],
];

function pathWarning(what: string, text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  // Not quoted, because it could be a key pair.
  if (JSON_TEXT.test(text)) return `A ${what} is JSON, but is read as a path. Parse it first.`;
  const mistake = PATH_MISTAKES.find(([pattern]) => pattern.test(text));
  return mistake && `The ${what} ${quote(text)} ${mistake[1]}.`;
}

/** For a path that stands alone. In a pattern, a file's name is more likely to be meant. */
function barePathWarning(what: string, path: string): string | undefined {
  const asFile = `The ${what} ${quote(path)} looks like a file name, but is read as a path. Give what the file holds.`;
  return pathWarning(what, path) ?? (FILE_NAME.test(path) ? asFile : undefined);
}

function unitWarning(name: string, time: number | undefined): string | undefined {
  if (time === undefined) return undefined;
  const fact = `${name} ${time} means ${dateText(time)}.`;
  if (time > MICROSECONDS.from && time < MICROSECONDS.to)
    return `${fact} Give milliseconds, not microseconds.`;
  return time < EARLIEST_MEANT
    ? `${fact} Give milliseconds since 1970: multiply seconds by 1000, or add a duration to Date.now().`
    : undefined;
}

/** A start at 0 is a way to say "from the beginning". */
const startWarning = (name: string, start?: number): string | undefined =>
  unitWarning(name, start || undefined);

function endWarning(name: string, end: number | undefined, start = -Infinity): string | undefined {
  const isPast = end !== undefined && end <= start;
  return (
    unitWarning(name, end) ??
    (isPast
      ? `${name} ${dateText(end)} is already past when the right begins. Give a later time.`
      : undefined)
  );
}

/** When a link can first be used, if it says. */
const startOf = ({ issuedAt = -Infinity, notBefore = -Infinity }: Link): number =>
  Math.max(issuedAt, notBefore);

function starsWarning(own: string | undefined): string | undefined {
  if (!own || own.split('/').filter((segment) => segment === '*').length < 2) return undefined;
  const meant = own.replace(/^(.*\/)\*(?=\/|$)/, (_, above: string) => `${above}$writer`);
  return `Every star in the "?" path ${quote(own)} stands for the certificant's key. For any one segment, give { path: ${quote(meant)} }.`;
}

function placesWarning(places: Rule['places']): string | undefined {
  const placeholder = places?.find((part) => /^:\w+$|^\{\w+\}$|^<\w+>$|^\[\w+]$/.test(part));
  if (placeholder) return `The segment ${quote(placeholder)} is literal text. Write "*" or "$writer".`;
  return pathWarning('path', places?.map((part) => (isLiteral(part) ? part : '<key>')).join('/'));
}

function ruleWarnings(rule: Rule, link: Link): (string | undefined)[] {
  const { subtree, location, path, key, own, after, before } = rule;
  const patterns = [location, path, key].flatMap((lex) => [lex?.equals, lex?.prefix]);
  return [
    subtree && subtree !== '*' ? barePathWarning('rule', subtree) : undefined,
    ...patterns.map((text) => pathWarning('pattern', text)),
    // Its stars stand for a key.
    pathWarning('"?" path', own && ownPlace(own, '<key>')),
    starsWarning(own),
    placesWarning(rule.places),
    startWarning('The rule\'s ">"', after),
    endWarning('The rule\'s "<"', before, Math.max(startOf(link), after ?? -Infinity)),
  ];
}

function namesOnly({ group, certificants }: Link, test: (key: string) => boolean): boolean {
  return !group && [...certificants].every(test);
}

function valueWarnings({ fields, frozen, erase, places }: Rule): (string | undefined)[] {
  // Closed fields also say which places below an item may be erased.
  if (erase === 'only' && !places && (fields ?? frozen))
    return [
      `A rule with erase: 'only' allows no value, so it has none to limit. To allow both, give erase: true.`,
    ];
  return [...(fields?.keys() ?? [])].map((key) => {
    if (key === '*') return undefined;
    if (frozen)
      return `A frozen entry's key holds its hash, so none is ${quote(key)}. Limit its value with fields: { '*': … }.`;
    return /[*/]/.test(key)
      ? `The field ${quote(key)} is read as one key. Name the last key alone, or all keys with '*'.`
      : undefined;
  });
}

const isWriting = ({ erase }: Rule): boolean => erase !== 'only';
const isErasing = ({ erase }: Rule): boolean => erase !== undefined;

/** Erasing a list blocks every holder of the certificates that name it. */
function erasingWarnings({ group, write, read }: Link): string[] {
  const blocklists = [...write.blocklists, ...read.blocklists].flatMap((list) =>
    'path' in list ? list.path : [],
  );
  const isErasable = (path: string): boolean =>
    path.split('/').some((_, at, keys) => {
      const place = locationAt(keys.slice(0, at + 1).join('/'));
      return write.rules.some((rule) => isErasing(rule) && covers(rule, place, '<key>'));
    });
  return [...(group ? [group] : []), ...blocklists]
    .filter((path) => !isWithin(path, RECORDS) && isErasable(path))
    .map(
      (path) =>
        `A holder can erase the list ${quote(path)}, which would hide all that was written under this certificate. Keep the list outside the rules with "erase".`,
    );
}

function groupWarnings({ group, write, read }: Link): (string | undefined)[] {
  if (!group) return [];
  const isBlocklist = [...write.blocklists, ...read.blocklists].some(
    (list) => 'path' in list && list.path === group,
  );
  const entry = locate(`/${group}`, '<another key>');
  const isOpen = write.rules.some(
    (rule) => isWriting(rule) && !rule.fields && !rule.frozen && covers(rule, entry, '<key>'),
  );
  return [
    isPublicKey(group)
      ? 'The group is a public key, but is read as a path. Give the key itself as the certificant.'
      : barePathWarning('group', group),
    isBlocklist
      ? `The group ${quote(group)} is also a blocklist, which blocks every member. Use two lists.`
      : undefined,
    isOpen
      ? `The write policy covers the group ${quote(group)}, so every member can add and remove others. Keep the group outside it, unless you mean that.`
      : undefined,
  ];
}

function blockWarnings(link: Link, action: Action): (string | undefined)[] {
  const { rules, blockedKeys, blocklists } = link[action];
  const found = blocklists.map((list) => {
    if ('path' in list) return barePathWarning('blocklist', list.path);
    return isPublicKey(list.soul.trim().replace(/^~/, ''))
      ? `The block ${quote(list.soul)} names a list, and does not block that key. Give the key alone, without "~".`
      : undefined;
  });
  if (rules.length && namesOnly(link, (key) => blockedKeys.has(key)))
    found.push(`Every certificant is blocked, so nobody can ${action}. Take them out of "block".`);
  // A bare block is about writing, which is easy to miss.
  const { read } = link;
  const missesReaders = read.rules.length && !read.blockedKeys.size && !read.blocklists.length;
  if (action === 'write' && !rules.length && missesReaders && (blockedKeys.size || blocklists.length))
    found.push('The block stops only writing, and the policy is for reading. Give block: { read: … }.');
  return found;
}

/** Where several keys can hold a link, one stands for them all. */
function holderAt(chain: Link[], index: number): string {
  const [certificant = ''] = chain[index]!.certificants;
  return chain[index + 1]?.issuer ?? certificant;
}

/** A chain allows only what all its links allow. */
function delegationWarnings(chain: Link[], index: number): string[] {
  const link = chain[index]!;
  const above = chain.slice(0, index);
  const found: string[] = [];
  if (above.some(({ expiry = Infinity }) => expiry <= startOf(link)))
    found.push('The parent certificate ends before this one begins. Ask for a new parent.');
  for (const action of ACTIONS) {
    const { rules, policy } = link[action];
    const blocks = (key: string): boolean => above.some((parent) => parent[action].blockedKeys.has(key));
    if (rules.length && (blocks(link.issuer ?? '') || namesOnly(link, blocks)))
      found.push('The parent certificate blocks this issuer or every certificant. Ask for a new parent.');
    const holder = holderAt(chain, index);
    rules.forEach((rule, position) => {
      const isInside = (gives: (rule: Rule) => boolean): boolean =>
        above.every((parent, at) =>
          parent[action].rules.some(
            (wider) => gives(wider) && mayOverlap(rule, holder, wider, holderAt(chain, at)),
          ),
        );
      const text = printable(JSON.stringify(listOf(policy)[position]));
      if (isInside(() => true)) {
        if (isErasing(rule) && !isInside(isErasing))
          found.push(
            `The parent certificate allows no erasing under the rule ${text}. Ask for a parent with erase: true.`,
          );
        if (isWriting(rule) && !isInside(isWriting))
          found.push(
            `The parent certificate allows only erasing under the rule ${text}. Give erase: 'only'.`,
          );
        return;
      }
      const fix = rule.own
        ? '"?" stands for another key in each link, so name the issuer\'s place as a path'
        : rule.places?.some((part) => part.endsWith('$writer'))
          ? `"$writer" stands for another key in each link, so write "*" there, within the parent's ${action} policy`
          : `Hand on a part of the parent's ${action} policy`;
      found.push(`The parent certificate leaves nothing of the ${action} rule ${text}. ${fix}.`);
    });
  }
  return found;
}

/** Each cause with its fix, for a chain with the root first. */
export function warningsFor(chain: Link[]): string[] {
  return chain.flatMap((link, index) => {
    const found = [
      endWarning('The expiry', link.expiry, link.issuedAt),
      startWarning('notBefore', link.notBefore),
      ...groupWarnings(link),
      ...erasingWarnings(link),
      ...link.write.rules.flatMap(valueWarnings),
      ...ACTIONS.flatMap((action) => [
        ...link[action].rules.flatMap((rule) => ruleWarnings(rule, link)),
        ...blockWarnings(link, action),
      ]),
      ...delegationWarnings(chain, index),
    ];
    const where = chain.length > 1 ? `Link ${index + 1}: ` : '';
    return [...new Set(found)].flatMap((warning) => (warning ? where + warning : []));
  });
}
