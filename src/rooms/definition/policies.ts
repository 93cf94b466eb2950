/**
 * The certificates that a plan needs. Each role has one for each purpose, so a field carries only its own list's rules,
 * and a change to one list ends no other's certificate.
 */
import type { CertifyOptions, LinkInfo, PolicyRule } from '../../index';
import { encryptedFields } from '../encryption/values';
import { includes, pathOf, type Fields, type ListPlan, type Plan } from './definition';
import { ABOUT_ITEM } from './layout';

/** What a certificate is for: reading, managing people, or the list whose items have this pattern. */
export type Purpose = string;
export const READING: Purpose = 'reading';
export const MANAGING: Purpose = 'managing';

export interface Terms {
  group: string;
  policy: { read?: string; write?: PolicyRule[] };
  options: CertifyOptions;
  /** The same for two certificates that give the same rights. */
  fingerprint: string;
}

const FLAGS = { '*': { type: 'boolean' } } as const;
const INVITATION = {
  role: { type: 'string', maxLength: 64 },
  expiry: { type: 'number' },
  once: { type: 'boolean' },
} as const;
/** A member's key for encryption, which a new owner needs. */
const MEMBERS_KEYS = { epub: { type: 'string', maxLength: 87 } } as const;
const WRAP = { type: 'string', maxLength: 256 } as const;
/** How a member shows, and keeps, the key that came with their invitation. */
const INVITATIONS_KEY = { proof: WRAP, wrap: WRAP };

/** A list's fields as a relay sees them. */
function storedFields({ privacy }: Plan, { fields }: ListPlan): Fields {
  return privacy === 'encrypted' ? encryptedFields(fields) : fields;
}

export function purposeOfList(list: ListPlan): Purpose {
  return pathOf(
    list,
    list.parents.map(() => '*'),
  );
}

export function purposeOf({ write }: LinkInfo): Purpose {
  const [rule] = [write ?? []].flat();
  if (rule === undefined) return READING;
  return typeof rule === 'object' && rule.path ? rule.path.slice(0, rule.path.lastIndexOf('/')) : MANAGING;
}

function listRules(plan: Plan, list: ListPlan, role: string): PolicyRule[] {
  const [fields, { own }] = [storedFields(plan, list), list];
  const node = purposeOfList(list);
  const [writes, erases] = [includes(plan, role, list.write), includes(plan, role, list.erase)];
  if (writes && !own) return [{ path: `${node}/*`, fields, ...(erases && { erase: true }) }];
  return [
    ...(writes ? [{ path: `${node}/*@$writer`, fields, erase: true }] : []),
    ...(erases ? [{ path: `${node}/*`, fields, erase: 'only' as const }] : []),
  ];
}

/** The first role's own group and blocklist are left to the room's pair. */
function managingRules(plan: Plan): PolicyRule[] {
  const { layout, roles, blockedNames } = plan;
  const ofKeys = [
    { '#': layout.path('epochs'), frozen: true },
    { '#': layout.path('grants'), fields: { '*': WRAP } },
  ];
  const lists = [layout.path('banned'), ...roles.slice(1).map((role) => layout.groupOf(role))];
  return [
    ...lists.map((path) => ({ '#': path, fields: FLAGS })),
    { path: `${blockedNames.name}/*`, fields: storedFields(plan, blockedNames) },
    ...(plan.privacy === 'encrypted' ? ofKeys : []),
    { path: `${layout.path('invitations')}/*`, fields: INVITATION },
  ];
}

function sortedJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) =>
    part?.constructor === Object
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part,
  );
}

export function fingerprintOf({ certificants, read, write, block }: LinkInfo): string {
  return sortedJson([certificants, read, write, block[read ? 'read' : 'write'].lists]);
}

function termsOf(group: string, policy: Terms['policy'], blocklists: string[]): Terms {
  const { read = null, write = null } = policy;
  const block = read ? { read: blocklists } : { write: blocklists };
  return { group, policy, options: { block }, fingerprint: sortedJson([{ group }, read, write, blocklists]) };
}

function termsOfRole(plan: Plan, role: string): Terms[] {
  const { layout, profiles, about } = plan;
  const [group, isAdmin] = [layout.groupOf(role), role === plan.admin];
  const blocklists = isAdmin ? [layout.path('barred')] : [layout.path('banned'), layout.path('barred')];
  const keys = { ...MEMBERS_KEYS, ...(plan.privacy === 'encrypted' && INVITATIONS_KEY) };
  const policies: PolicyRule[][] = [
    [{ path: `${profiles.name}/$writer`, fields: { ...storedFields(plan, profiles), ...keys } }],
    isAdmin ? [{ path: `${about.name}/${ABOUT_ITEM}`, fields: storedFields(plan, about) }] : [],
    ...Array.from(plan.lists.values(), (list) => listRules(plan, list, role)),
  ];
  return [
    ...policies.filter((write) => write.length).map((write) => termsOf(group, { write }, blocklists)),
    ...(plan.privacy === 'public' ? [] : [termsOf(group, { read: '*' }, blocklists)]),
    // A block of this one would void the memberships that its holder gave. A blocked admin is removed from the group instead.
    ...(isAdmin ? [termsOf(group, { write: managingRules(plan) }, [])] : []),
  ];
}

export function termsOfPlan(plan: Plan): Terms[] {
  return plan.roles.flatMap((role) => termsOfRole(plan, role));
}
