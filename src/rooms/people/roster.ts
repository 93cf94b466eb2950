/** The feeds of who is in a room, who was, and who is invited. */
import type { Feed, FeedItem } from '../../index';
import type { Context } from '../context';
import { INVITATION_MARK } from '../definition/layout';
import type { Keyring } from '../encryption/keyring';
import { byKey, derive, keepingIdentity, type Source } from '../gun/feeds';
import { RoomList, type Values } from '../list';
import type { FormerMember, Invitation, Member } from '../types';
import type { People, Person } from './people';

/** The longest that a timer can wait. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export class Roster {
  readonly members: Feed<Member>;
  readonly formerMembers: Feed<FormerMember>;
  readonly invitations: Feed<Invitation>;

  constructor(
    private readonly room: Context,
    readonly people: People,
    keyring?: Keyring,
  ) {
    const { instance, id, plan } = room;
    const profiles = new RoomList(room, plan.profiles).feed();
    const blockedNames = new RoomList(room, plan.blockedNames).feed();
    const named = <T>(valuesOf: () => (item: FeedItem<Person>) => T | undefined): Feed<T> =>
      derive(
        [people.feed, profiles, blockedNames],
        keepingIdentity(() => this.#named(profiles, blockedNames, valuesOf())),
        keyring && [keyring.changes],
      );
    this.members = named<Member>(() => {
      const usable = keyring?.trust().usable ?? [];
      const hasKey = usable.length ? keyring!.holders(usable) : () => true;
      return ({ key, value: { role, isBlocked } }) =>
        role && !isBlocked ? { role, ...(!hasKey(key) && { isWaiting: true }) } : undefined;
    });
    this.formerMembers = named(
      () =>
        ({ value: { role, isBlocked } }) =>
          role && !isBlocked ? undefined : { isBlocked },
    );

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
    blockedNames: Feed<Values>,
    valueOf: (item: FeedItem<Person>) => T | undefined,
  ): FeedItem<T>[] {
    const [profiles, noted] = [byKey(feed), byKey(blockedNames)];
    return this.people.feed.get().items.flatMap((item) => {
      const [value, profile] = [valueOf(item), profiles.get(item.key)];
      const own = profile?.writers.name === item.key ? profile.value.name : undefined;
      const name = item.value.isBlocked ? noted.get(item.key)?.value.name : own;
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
