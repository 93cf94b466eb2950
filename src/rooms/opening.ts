/** Creating, opening and joining. An instance keeps one room for each kind, user and id. */
import { CertifyError, type Feed } from '../index';
import { Account } from './account';
import { isPublicKey, refuse, report, withKeys } from './arguments';
import { includes, type Plan } from './definition/definition';
import { publishRules } from './definition/publishing';
import { fromText, RoomKey } from './encryption/keys';
import { Instance } from './gun/instance';
import { partsOfToken, readToken } from './people/managing';
import { refuseAs, Rights } from './rights';
import { OpenRoom } from './room';
import type { Room } from './types';

/** By id. */
const openRooms = new WeakMap<Instance, Map<string, OpenRoom[]>>();

/** One listener serves all of an instance's rooms, so that a field costs the same however many are open. */
function roomsIn(instance: Instance): Map<string, OpenRoom[]> {
  const known = openRooms.get(instance);
  if (known) return known;
  const rooms = new Map<string, OpenRoom[]>();
  const hear = ({ owner = '', location = '' }: { owner?: string; location?: string }): void => {
    for (const { context, keyring } of rooms.get(owner) ?? []) {
      if (context.rights.dependsOn(location)) context.rights.refresh().catch(report);
      // A feed shows a removal a frame after the plugin has heard of it.
      if (context.plan.layout.isOfAccess(location)) keyring?.holdWritesFor(Promise.resolve());
    }
  };
  instance.certificates.on('accept', hear);
  instance.certificates.on('withdraw', hear);
  instance.certificates.on('reject', ({ fields }) => fields?.forEach(hear));
  openRooms.set(instance, rooms);
  return rooms;
}

function roomAt(plan: Plan, instance: Instance, id: string): OpenRoom {
  const { user } = instance;
  const rooms = roomsIn(instance);
  const known = rooms
    .get(id)
    ?.find(({ context }) => context.plan === plan && context.rights.me === user?.pub);
  if (known) return known;
  const rights = new Rights(plan, instance, id, user?.pub);
  const room = new OpenRoom({
    id,
    plan,
    instance,
    rights,
    account: user && new Account(plan, instance, user),
  });
  rooms.set(id, [...(rooms.get(id) ?? []), room]);
  return room;
}

function textsOf(plan: Plan, options: unknown, names: string[]): { name?: string; title?: string } {
  const given = withKeys(options ?? {}, names, 'the options');
  for (const [key, { limitOf }] of [
    ['name', plan.profiles],
    ['title', plan.about],
  ] as const) {
    const limit = given[key] === undefined ? undefined : limitOf(key, given[key]);
    if (limit) refuse('malformed', `The option "${key}" takes ${limit}.`);
  }
  return given;
}

function memberIn({ privacy }: Plan, instance: Instance): string {
  const { pub, epub, epriv } = instance.loggedIn();
  if (privacy === 'encrypted' && !(epub && epriv))
    refuse(
      'no-key',
      'An encrypted room needs a user whose pair has epub and epriv. Log in with all of SEA.pair().',
    );
  return pub;
}

async function keyOfToken(room: string, token: string): Promise<RoomKey> {
  try {
    return await RoomKey.of(room, fromText(partsOfToken(token)[1] ?? ''));
  } catch {
    refuse('malformed', 'The invitation is damaged. Copy all of it, or ask for a new one.');
  }
}

export async function openRoom(plan: Plan, gun: unknown, id: unknown): Promise<Room> {
  if (!isPublicKey(id)) refuse('malformed', "Give the room's id, which is a public key. Check the link.");
  const room = roomAt(plan, Instance.of(gun), id);
  await room.load();
  room.settle().catch(report);
  return room.handle;
}

/** The user's account names the room last. So a creation that is cut short leaves no broken room in `mine`. */
export async function createRoom(plan: Plan, gun: unknown, options: unknown): Promise<Room> {
  const { name, title } = textsOf(plan, options, ['name', 'title']);
  const instance = Instance.of(gun);
  const me = memberIn(plan, instance);
  const pair = await instance.sea.pair();
  const room = roomAt(plan, instance, pair.pub);
  await publishRules(plan, instance, pair);
  await Promise.all([
    instance.certificates.add(me, plan.layout.groupOf(plan.admin), { pair }),
    instance.send(pair.pub, plan.layout.path('owner'), { key: me, version: plan.version }, { pair }),
  ]);
  await room.context.account!.keepPair(pair.pub, pair);
  await room.load();
  if (room.keyring) await room.managing.mend();
  await Promise.all([name && room.handle.setName(name), title && room.handle.setTitle(title)]);
  await room.settle();
  return room.handle;
}

export async function joinRoom(plan: Plan, gun: unknown, token: string, options: unknown): Promise<Room> {
  const { name } = textsOf(plan, options, ['name']);
  const instance = Instance.of(gun);
  memberIn(plan, instance);
  const invitation = await readToken(plan, token);
  const key = plan.privacy === 'encrypted' ? await keyOfToken(invitation.room, token) : undefined;
  const room = roomAt(plan, instance, invitation.room);
  const { rights } = room.context;
  await rights.refresh();
  const { status, role } = rights.standing.get();
  if (status === 'blocked' || status === 'erased') refuseAs(status);
  if (!rights.exists) await room.load();
  if (!includes(plan, role, invitation.role))
    await instance.certificates.join(partsOfToken(token)[0]).catch((thrown: unknown) => {
      if (status !== 'removed' || !(thrown instanceof CertifyError && thrown.code === 'revoked'))
        throw thrown;
      refuse('revoked', 'This invitation cannot bring you back into the room. Ask for a new one.');
    });
  await room.load();
  if (rights.standing.get().status !== 'member')
    refuse(
      'unavailable',
      'The relay does not tell you of your membership. Behind a proxy, its operator must set "urls".',
    );
  if (key) await room.keyring!.adopt(key);
  // Someone who joins during a change of key has to wait for it, and can name themselves then.
  if (name && room.handle.get().hasKey !== false) await room.handle.setName(name);
  await room.settle();
  return room.handle;
}

export function roomsOf(plan: Plan, gun: unknown): Feed<{ title?: string }> {
  const instance = Instance.of(gun);
  return new Account(plan, instance, instance.loggedIn()).rooms();
}
