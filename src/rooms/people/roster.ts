/** Who is in a room, who was, and who is invited, as feeds over its groups and blocklists. */
import type { Feed, FeedItem } from '../../index';
import { isPublicKey } from '../arguments';
import type { Context } from '../context';
import { INVITATION_MARK, type Part } from '../definition/layout';
import { byKey, derive, keepingIdentity, type Source } from '../gun/feeds';
import { RoomList, type Values } from '../list';
import type { FormerMember, Invitation, Member } from '../types';

/** What the room's lists say of one key. */
export interface Person {
  /** The highest role whose group has the key, even while it is blocked. */
  role?: string;
  isBlocked: boolean;
  /** A blocked admin, who is out of the group until they are unblocked. */
  isSuspended: boolean;
}

/** The longest that a timer can wait. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export class Roster {
  /** Every key that any list has. An item's `writer` and `state` are those of the entry that gives its role, or its newest. */
  readonly people: Feed<Person>;
  readonly members: Feed<Member>;
  readonly formerMembers: Feed<FormerMember>;
  readonly invitations: Feed<Invitation>;
  readonly #groups: Map<string, Feed<unknown>>;
  readonly #lists: Record<'banned' | 'barred' | 'suspended', Feed<unknown>>;

  constructor(private readonly room: Context) {
    const { instance, id, plan } = room;
    const feedOf = <T>(part: Part): Feed<T> => instance.feed<T>(id, plan.layout.path(part));
    this.#groups = new Map(plan.roles.map((role) => [role, instance.feed(id, plan.layout.groupOf(role))]));
    this.#lists = { banned: feedOf('banned'), barred: feedOf('barred'), suspended: feedOf('suspended') };
    const lists = [...this.#groups.values(), ...Object.values(this.#lists)];
    this.people = derive(
      lists,
      keepingIdentity(() => this.#people()),
    );

    const profiles = new RoomList(room, plan.profiles).feed();
    const blockedNames = feedOf<unknown>('blocked-names');
    const named = <T>(valueOf: (person: Person) => T | undefined): Feed<T> =>
      derive(
        [this.people, profiles, blockedNames],
        keepingIdentity(() => this.#named(profiles, blockedNames, valueOf)),
      );
    this.members = named(({ role, isBlocked }) => (role && !isBlocked ? { role } : undefined));
    this.formerMembers = named(({ role, isBlocked }) => (role && !isBlocked ? undefined : { isBlocked }));

    const issued = feedOf<Invitation>('invitations');
    const open = keepingIdentity(() => this.#open(issued));
    this.invitations = derive([issued, ...this.#groups.values()], open, [expiriesOf(issued)]);
  }

  /** Waits for a relay that is connected. */
  async personAt(key: string): Promise<Person> {
    const { items } = await this.room.instance.read(this.people);
    return items.find((item) => item.key === key)?.value ?? { isBlocked: false, isSuspended: false };
  }

  /** The name of a member, or of a former one. */
  async nameOf(key: string): Promise<string | undefined> {
    const feeds: Feed<{ name?: string }>[] = [this.members, this.formerMembers];
    const snapshots = await Promise.all(feeds.map((feed) => this.room.instance.read(feed)));
    return snapshots.flatMap(({ items }) => items).find((item) => item.key === key)?.value.name;
  }

  #people(): FeedItem<Person>[] {
    const groups = Array.from(this.#groups, ([role, feed]) => ({ role, entries: byKey(feed) }));
    const [banned, barred, suspended] = [this.#lists.banned, this.#lists.barred, this.#lists.suspended].map(
      byKey,
    );
    const lists = [...groups.map(({ entries }) => entries), banned!, barred!];
    const keys = new Set(lists.flatMap((entries) => [...entries.keys()].filter(isPublicKey)));
    return [...keys].sort().map((key) => {
      const isOn = (entries?: Map<string, FeedItem<unknown>>): boolean => entries?.get(key)?.value === true;
      const { role, entries } = groups.find((group) => isOn(group.entries)) ?? {};
      const newest = lists
        .flatMap((each) => each.get(key) ?? [])
        .reduce((a, b) => (b.state > a.state ? b : a));
      const isBlocked = isOn(barred) || (isOn(banned) && role !== this.room.plan.admin);
      return { ...(entries?.get(key) ?? newest), value: { role, isBlocked, isSuspended: isOn(suspended) } };
    });
  }

  #named<T>(
    feed: Feed<Values>,
    blockedNames: Feed<unknown>,
    valueOf: (person: Person) => T | undefined,
  ): FeedItem<T>[] {
    const [profiles, noted] = [byKey(feed), byKey(blockedNames)];
    return this.people.get().items.flatMap((item) => {
      const [value, profile] = [valueOf(item.value), profiles.get(item.key)];
      const own = profile?.writers.name === item.key ? profile.value.name : undefined;
      const name = item.value.isBlocked ? noted.get(item.key)?.value : own;
      return value ? { ...item, value: name ? { ...value, name } : value } : [];
    });
  }

  #open(issued: Feed<Invitation>): FeedItem<Invitation>[] {
    const groups = new Map(Array.from(this.#groups, ([role, feed]) => [role, byKey(feed)]));
    const admins = groups.get(this.room.plan.admin)!;
    return issued.get().items.filter(({ key, value, writer = '' }) => {
      const group = groups.get(value.role);
      const isIssuerInPlace = writer === this.room.id || admins.get(writer)?.value === true;
      return group && !group.has(INVITATION_MARK + key) && isIssuerInPlace && value.expiry > Date.now();
    });
  }
}

/** Tells its listener whenever an invitation expires. */
function expiriesOf(issued: Feed<Invitation>): Source {
  return {
    subscribe(listener) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      const wait = (): void => {
        clearTimeout(timer);
        const delays = issued
          .get()
          .items.map(({ value }) => value.expiry - Date.now())
          .filter((delay) => delay > 0);
        if (delays.length) timer = setTimeout(expire, Math.min(...delays, MAX_DELAY_MS - 1) + 1);
      };
      const expire = (): void => {
        listener();
        wait();
      };
      const end = issued.subscribe(wait);
      return () => {
        end();
        clearTimeout(timer);
      };
    },
  };
}
