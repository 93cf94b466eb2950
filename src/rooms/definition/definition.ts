/** Reads an application's definition into a plan, and names the part that is wrong. */
import { CertifyError, valueChecker } from '../../index';
import { flagOf, isObject, oneOf, quote, refuse, withKeys } from '../arguments';
import type { Privacy, RoomField } from '../types';
import { Layout } from './layout';

export type Fields = Readonly<Record<string, RoomField>>;

export interface ListPlan {
  name: string;
  /** The names of the lists that it lies in, outermost first. */
  parents: string[];
  fields: Fields;
  /** The limit that a value breaks, if any. */
  limitOf: ReturnType<typeof valueChecker>;
  write: string;
  own: boolean;
  /** Absent if nobody may erase another's item. */
  erase?: string;
}

export interface Plan {
  name: string;
  version: number;
  privacy: Privacy;
  roles: string[];
  /** The first role. */
  admin: string;
  lists: Map<string, ListPlan>;
  layout: Layout;
  profiles: ListPlan;
  about: ListPlan;
  blockedNames: ListPlan;
}

const NAME = /^[A-Za-z][\w-]{0,63}$/;
/** GUN cannot store some names, and a user's graph has its own use for the others. */
const TAKEN_AT_ROOT = ['certificates', 'pub', 'epub', 'alias', 'auth'];
const UNSTORABLE = /__proto__|hasOwnProperty|constructor/;
/** An erasure can lie 16 segments deep, and each list takes two. */
const MAX_NESTING = 7;
const MAX_TEXT = 200;

const PROFILE: Fields = { name: { type: 'string', maxLength: MAX_TEXT } };
const ABOUT: Fields = { title: { type: 'string', maxLength: MAX_TEXT } };

function nameOf(given: unknown, what: string): string {
  if (typeof given !== 'string' || !NAME.test(given))
    refuse(
      'malformed',
      `Give ${what} as up to 64 letters, digits, "-" and "_" that start with a letter, not ${quote(given)}.`,
    );
  if (given in Object.prototype || UNSTORABLE.test(given))
    refuse('malformed', `GUN cannot store the name ${quote(given)} in ${what}. Choose another.`);
  return given;
}

function readRoles(given: unknown): string[] {
  if (!Array.isArray(given) || !given.length)
    refuse('malformed', `Give "roles" as a list such as ['admin', 'member'].`);
  const roles = given.map((role) => nameOf(role, 'each of "roles"'));
  const repeated = roles.find((role, at) => roles.indexOf(role) < at);
  if (repeated) refuse('malformed', `"roles" has ${quote(repeated)} twice.`);
  return roles;
}

function readFields(given: unknown, part: string): Pick<ListPlan, 'fields' | 'limitOf'> {
  if (!isObject(given) || !Object.keys(given).length)
    refuse('malformed', `Give ${part} as an object such as { text: { type: 'string' } }.`);
  for (const [key, rule] of Object.entries(given)) {
    nameOf(key, `each key of ${part}`);
    if (isObject(rule) && [rule.type].flat().includes('link'))
      refuse('malformed', `${part}.${key} cannot be a link. Store an id, or give the item a list with "in".`);
  }
  try {
    valueChecker(given as Fields);
  } catch (thrown) {
    if (!(thrown instanceof CertifyError)) throw thrown;
    refuse('malformed', `In ${part}: ${thrown.message.replace(/^Bad policy: | \[[\w-]+\]$/g, '')}`);
  }
  const fields = JSON.parse(JSON.stringify(given)) as Fields;
  return { fields, limitOf: valueChecker(fields) };
}

function parentsOf(name: string, lists: Record<string, unknown>): string[] {
  const parents: string[] = [];
  for (let at = name, list; isObject((list = lists[at])) && list.in !== undefined;) {
    const part = `lists.${at}.in`;
    at = oneOf(list.in, Object.keys(lists), part);
    if (at === name || parents.includes(at)) refuse('malformed', `${part} puts the list inside itself.`);
    if (parents.unshift(at) >= MAX_NESTING)
      refuse('malformed', `lists.${name}.in nests too deep. Lists can have ${MAX_NESTING} levels.`);
  }
  return parents;
}

function readList(name: string, lists: Record<string, unknown>, roles: string[]): ListPlan {
  const part = `lists.${nameOf(name, 'each key of "lists"')}`;
  const list = withKeys(lists[name], ['fields', 'write', 'in', 'own', 'erase'], part);
  const parents = parentsOf(name, lists);
  const outer = lists[parents.at(-1) ?? ''];
  if (!parents.length && TAKEN_AT_ROOT.includes(name))
    refuse('malformed', `${part} has a name that every graph uses. Choose another.`);
  if (isObject(outer) && isObject(outer.fields) && name in outer.fields)
    refuse('malformed', `${part} has the name of a field of the list that it is in. Rename one of them.`);
  return {
    name,
    parents,
    ...readFields(list.fields, `${part}.fields`),
    write: oneOf(list.write, roles, `${part}.write`),
    own: flagOf(list.own, `${part}.own`),
    erase: oneOf(list.erase ?? roles[0], roles, `${part}.erase`),
  };
}

function builtIn(name: string, fields: Fields, write: string): ListPlan {
  return { name, parents: [], fields, limitOf: valueChecker(fields), write, own: false };
}

export function readDefinition(given: unknown): Plan {
  const definition = withKeys(given, ['name', 'roles', 'privacy', 'lists', 'version'], "a room's definition");
  const { lists, version = 0 } = definition;
  const name = nameOf(definition.name, '"name"');
  const roles = readRoles(definition.roles);
  const privacy = oneOf(definition.privacy, ['public', 'members', 'encrypted'], '"privacy"');
  if (!isObject(lists) || !Object.keys(lists).length)
    refuse('malformed', 'Give "lists" as an object with at least one list.');
  if (typeof version !== 'number' || !Number.isInteger(version) || version < 0)
    refuse('malformed', 'Give "version" as a whole number.');
  const layout = new Layout(name, privacy === 'encrypted');
  return {
    name,
    version,
    privacy,
    roles,
    admin: roles[0]!,
    lists: new Map(Object.keys(lists).map((each) => [each, readList(each, lists, roles)])),
    layout,
    profiles: builtIn(layout.path('profiles'), PROFILE, roles.at(-1)!),
    blockedNames: builtIn(layout.path('blocked-names'), PROFILE, roles[0]!),
    about: builtIn(layout.path('about'), ABOUT, roles[0]!),
  };
}

/** Whether a role has the rights of another. */
export function includes({ roles }: Plan, role: string | undefined, other: string | undefined): boolean {
  const rank = roles.indexOf(role ?? '');
  return rank >= 0 && rank <= roles.indexOf(other ?? '');
}

/** The path of a list's node, in the items with these ids. */
export function pathOf({ name, parents }: ListPlan, ids: readonly string[]): string {
  return [...parents.flatMap((parent, at) => [parent, ids[at]]), name].join('/');
}
