/** Ends a user's own membership, with or without their items. */
import { CertifyError, type Receipt } from '../../index';
import { refuse } from '../arguments';
import type { Context } from '../context';
import type { ListPlan } from '../definition/definition';
import { RoomList } from '../list';
import { refuseAs } from '../rights';

/** Reads and erasures that are under way at once. */
const AT_ONCE = 64;

async function forEach<T>(items: readonly T[], work: (item: T) => Promise<unknown>): Promise<void> {
  for (let at = 0; at < items.length; at += AT_ONCE)
    await Promise.all(items.slice(at, at + AT_ONCE).map(work));
}

/** Goes by keys and not by a feed, because a deleted item still has its fields, and its lists. */
async function eraseOwnItems(room: Context, outer?: ListPlan, ids: string[] = []): Promise<void> {
  const { instance, plan, id, rights } = room;
  const lists = [...plan.lists.values()];
  for (const list of lists.filter(({ parents }) => parents.at(-1) === outer?.name)) {
    const hasOwnInside = lists.some(({ own, parents }) => own && parents.includes(list.name));
    if (!list.own && !hasOwnInside) continue;
    const items = new RoomList(room, list, ids);
    await forEach(await instance.certificates.keysOf(instance.node(id, items.path)), async (key) => {
      if (list.own && key.endsWith(`@${rights.me}`)) await items.erase(key, { confirm: 'relay' });
      else if (hasOwnInside) await eraseOwnItems(room, list, [...ids, key]);
    });
  }
}

export async function leave(room: Context, erases: boolean): Promise<Receipt> {
  const { instance, plan, id, rights, account } = room;
  const me = rights.checkUser();
  await rights.refresh();
  const { status } = rights.standing.get();
  if (status === 'visitor') refuseAs(status);
  const isListed = status === 'member' || status === 'blocked';
  if (erases && isListed) {
    if (!instance.isOnline)
      refuse('unavailable', 'Only a relay knows all your items. Connect, and leave again.');
    await eraseOwnItems(room);
    await new RoomList(room, plan.profiles).update(me, { name: null }, { confirm: 'relay' });
  }
  let relayed = true;
  for (const role of isListed ? rights.heldRoles() : []) {
    try {
      if (!(await instance.certificates.leave(plan.layout.groupOf(role), id)).relayed) relayed = false;
    } catch (thrown) {
      // A block hides which groups the user is in, so each is tried.
      if (!(thrown instanceof CertifyError && thrown.code === 'not-certificant')) throw thrown;
    }
  }
  await rights.refresh();
  await account!.forget(id);
  return { relayed };
}
