/** Reads a room's groups and blocklists into one entry for each key. */
import type { Feed, FeedItem, FeedOptions } from '../../index';
import { isPublicKey } from '../arguments';
import type { Context } from '../context';
import { byKey, derive, keepingIdentity, only } from '../gun/feeds';

/** What the room's lists say of one key. */
export interface Person {
  /** The highest role whose group has the key, even while it is blocked. */
  role?: string;
  isBlocked: boolean;
  /** A blocked admin, who is out of the group until they are unblocked. */
  isSuspended: boolean;
  /** When the key was last removed, left or was blocked, if it is out now. */
  endedAt?: number;
}

type Entries = Map<string, FeedItem<unknown>>;

export class People {
  /** An item's `writer` and `state` are those of the entry that gives its role, or else of its newest. */
  readonly feed: Feed<Person>;
  /** By role, highest first. */
  readonly groups: Map<string, Feed<unknown>>;
  readonly lists: Record<'banned' | 'barred' | 'suspended', Feed<unknown>>;

  constructor(
    private readonly room: Context,
    options?: FeedOptions,
  ) {
    const { instance, id, plan } = room;
    const { layout } = plan;
    const feedOf = (path: string): Feed<unknown> => instance.feed(id, path, options);
    this.groups = new Map(plan.roles.map((role) => [role, feedOf(layout.groupOf(role))]));
    this.lists = {
      banned: feedOf(layout.path('banned')),
      barred: feedOf(layout.path('barred')),
      suspended: feedOf(layout.path('suspended')),
    };
    this.feed = derive(
      [...this.groups.values(), ...Object.values(this.lists)],
      keepingIdentity(() => this.items()),
    );
  }

  /** From the lists as they are now, which `feed` may show a moment later. */
  items(): FeedItem<Person>[] {
    const groups = Array.from(this.groups, ([role, feed]) => ({ role, entries: byKey(feed) }));
    const [banned, barred, suspended] = [
      byKey(this.lists.banned),
      byKey(this.lists.barred),
      byKey(this.lists.suspended),
    ];
    const lists = [...groups.map(({ entries }) => entries), banned, barred];
    const keys = new Set(lists.flatMap((entries) => [...entries.keys()].filter(isPublicKey)));
    return [...keys].sort().map((key) => {
      const isOn = (entries: Entries): boolean => entries.get(key)?.value === true;
      const { role, entries } = groups.find((group) => isOn(group.entries)) ?? {};
      const newest = lists
        .flatMap((each) => each.get(key) ?? [])
        .reduce((a, b) => (b.state > a.state ? b : a));
      const blocks = [barred, ...(role === this.room.plan.admin ? [] : [banned])].filter(isOn);
      const endings = [...blocks, ...(role ? [] : groups.map((group) => group.entries))].flatMap(
        (each) => each.get(key)?.state ?? [],
      );
      const endedAt = endings.length ? Math.max(...endings) : undefined;
      const value = { role, isBlocked: blocks.length > 0, isSuspended: isOn(suspended), endedAt };
      return { ...(entries?.get(key) ?? newest), value };
    });
  }
}

/** Reads one key's entries, so a room's size costs nothing. It waits for a relay that is connected. */
export async function personAt(room: Context, key: string): Promise<Person> {
  const { items } = await room.instance.read(new People(room, only(key)).feed);
  return items[0]?.value ?? { isBlocked: false, isSuspended: false };
}
