/** The feeds of who is in a room, who was, and who is invited. */
import type { Feed, FeedItem } from '../../index';
import type { Context } from '../context';
import { INVITATION_MARK } from '../definition/layout';
import { byKey, derive, keepingIdentity, type Source } from '../gun/feeds';
import { RoomList, type Values } from '../list';
import type { FormerMember, Invitation, Member } from '../types';
import { People, type Person } from './people';

/** The longest that a timer can wait. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export class Roster {
  readonly people: People;
  readonly members: Feed<Member>;
  readonly formerMembers: Feed<FormerMember>;
  readonly invitations: Feed<Invitation>;

  constructor(private readonly room: Context) {
    const { instance, id, plan } = room;
    this.people = new People(room);
    const profiles = new RoomList(room, plan.profiles).feed();
    const blockedNames = instance.feed<unknown>(id, plan.layout.path('blocked-names'));
    const named = <T>(valueOf: (person: Person) => T | undefined): Feed<T> =>
      derive(
        [this.people.feed, profiles, blockedNames],
        keepingIdentity(() => this.#named(profiles, blockedNames, valueOf)),
      );
    this.members = named(({ role, isBlocked }) => (role && !isBlocked ? { role } : undefined));
    this.formerMembers = named(({ role, isBlocked }) => (role && !isBlocked ? undefined : { isBlocked }));

    const issued = instance.feed<Invitation>(id, plan.layout.path('invitations'));
    const open = keepingIdentity(() => this.#open(issued));
    this.invitations = derive([issued, ...this.people.groups.values()], open, [expiriesOf(issued)]);
  }

  /** The name of a member, or of a former one. */
  async nameOf(key: string): Promise<string | undefined> {
    const feeds: Feed<{ name?: string }>[] = [this.members, this.formerMembers];
    const snapshots = await Promise.all(feeds.map((feed) => this.room.instance.read(feed)));
    return snapshots.flatMap(({ items }) => items).find((item) => item.key === key)?.value.name;
  }

  #named<T>(
    feed: Feed<Values>,
    blockedNames: Feed<unknown>,
    valueOf: (person: Person) => T | undefined,
  ): FeedItem<T>[] {
    const [profiles, noted] = [byKey(feed), byKey(blockedNames)];
    return this.people.feed.get().items.flatMap((item) => {
      const [value, profile] = [valueOf(item.value), profiles.get(item.key)];
      const own = profile?.writers.name === item.key ? profile.value.name : undefined;
      const name = item.value.isBlocked ? noted.get(item.key)?.value : own;
      return value ? { ...item, value: name ? { ...value, name } : value } : [];
    });
  }

  #open(issued: Feed<Invitation>): FeedItem<Invitation>[] {
    const groups = new Map(Array.from(this.people.groups, ([role, feed]) => [role, byKey(feed)]));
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
