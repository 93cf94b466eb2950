/**
 * Which epochs a writer may use, and who may be given a key. It is a function of signed records alone. A relay can replay
 * or withhold any of them, and pass off a new entry under an old token as history, so being in a group proves nothing.
 */
import type { FeedItem } from '../../index';
import type { Person } from '../people/people';
import type { Epoch } from './epochs';

/** What a device knows of a room. */
export interface Facts {
  room: string;
  owner?: string;
  adminRole: string;
  people: ReadonlyMap<string, FeedItem<Person>>;
  /** The date of the latest `false` among the admins, for a key or for an invitation. */
  adminsChangedAt: number;
  /** Newest first. */
  epochs: readonly Epoch[];
  /** The commitment of the key that each member has proved to have. */
  proofs: ReadonlyMap<string, string>;
  /** `toRemember`, from when this device last worked it out. */
  remembered: ReadonlyMap<string, number>;
}

type Removal = readonly [key: string, date: number];

function accountsFor({ removed }: Epoch, removals: readonly Removal[]): boolean {
  return removals.every(([key, date]) => (removed.get(key) ?? -Infinity) >= date);
}

/** A removal counts no later than the epoch that tells of it, or one junk date would keep a key out for ever. */
function removalsIn(epochs: readonly Epoch[]): Removal[] {
  return latest(
    epochs.flatMap(({ removed, date }) =>
      Array.from(removed, ([key, at]) => [key, Math.min(at, date)] as const),
    ),
  );
}

function latest(removals: readonly Removal[]): Removal[] {
  const dates = new Map<string, number>();
  for (const [key, date] of removals) dates.set(key, Math.max(date, dates.get(key) ?? date));
  return [...dates];
}

function hasLeft({ key, writer, value }: FeedItem<Person>): boolean {
  return writer === key && value.role === undefined && !value.isBlocked;
}

export class Trust {
  /** The latest removal, departure or block of each key, even of one that has come back since. */
  readonly removals = new Map<string, number>();
  /** The removals that no later record may hide. A departure is among them only once an epoch tells of it. */
  readonly toRemember: Map<string, number>;
  /** The keys whose epochs and additions count. */
  readonly admins: Set<string>;
  /** The epochs that a writer may use, best first. */
  readonly usable: Epoch[];
  /** The removals that an epoch must account for. */
  readonly #inForce: Removal[];
  /** The epochs whose rosters are handed on. */
  readonly #line: Epoch[];

  constructor(private readonly facts: Facts) {
    const { room, owner, people, adminRole, epochs } = facts;
    const firm: Removal[] = [];
    const hear = (removals: readonly Removal[], isFirm = true): void => {
      for (const [key, date] of removals) {
        this.removals.set(key, Math.max(date, this.removals.get(key) ?? date));
        if (isFirm) firm.push([key, date]);
      }
    };
    const toldBy = (signers: readonly string[], exempt: readonly (string | undefined)[]): Removal[] =>
      removalsIn(epochs.filter(({ signer }) => signers.includes(signer))).filter(
        ([key]) => !exempt.includes(key),
      );
    const keysOf = (items: FeedItem<Person>[]): string[] => items.map(({ key }) => key);
    const stillIn = (items: FeedItem<Person>[]): string[] =>
      keysOf(items).filter((key) => this.isMember(key));

    hear([...facts.remembered]);
    for (const item of people.values())
      if (item.value.endedAt !== undefined) hear([[item.key, item.value.endedAt]], !hasLeft(item));

    // Trust flows from the room's pair, to the admins whose entries it has signed, to those who joined by a token.
    const holders = [...people.values()].filter(({ value }) => value.role === adminRole);
    const roomsOwn = toldBy([room], []);
    hear(roomsOwn);
    const appointed = holders.filter(({ writer }) => writer === room);
    hear(toldBy(stillIn(appointed), [owner]));
    // If Bob is no admin any more, he may still have his token. So a token counts only if nobody has lost the role since it was made.
    const since = roomsOwn.reduce((a, [, b]) => Math.max(a, b), facts.adminsChangedAt);
    const invited = holders.filter(({ writer, state }) => writer !== room && state > since);
    hear(toldBy(stillIn(invited), keysOf(holders)));
    this.admins = new Set([room, ...stillIn(appointed), ...stillIn(invited)]);

    // Only an admin's own signature undoes a removal. If Bob comes back by a token, his old keys stay out of use.
    // An entry of the very same date is the other half of a change of role.
    const stands = ([key, date]: Removal): boolean =>
      !this.#isAddedByAdmin(key) && !(this.isMember(key) && people.get(key)?.state === date);
    this.#inForce = [...this.removals].filter(stands);
    this.toRemember = new Map(latest(firm).filter(stands));

    const trusted = epochs.filter(({ signer }) => this.admins.has(signer));
    const covering = trusted.filter((epoch) => accountsFor(epoch, this.#inForce));
    // An epoch that holds another's key is the later one, whatever their signers' clocks said.
    const held = new Set(covering.flatMap(({ earlier }) => earlier));
    this.usable = covering.sort((a, b) => Number(held.has(a.commitment)) - Number(held.has(b.commitment)));

    // An admin who has left of their own accord had the key until the next epoch, so theirs are followed until then.
    const wasLetIn = this.#vouching(trusted);
    const hasJustLeft = (key: string): boolean =>
      people.has(key) && hasLeft(people.get(key)!) && !this.toRemember.has(key) && wasLetIn(key);
    this.#line = epochs.filter(({ signer }) => this.admins.has(signer) || hasJustLeft(signer));
  }

  /** Whether a key has a role, by an entry that no removal has followed. */
  isMember(key: string): boolean {
    const { value, state = 0 } = this.facts.people.get(key) ?? {};
    return value?.role !== undefined && !value.isBlocked && state >= (this.removals.get(key) ?? -Infinity);
  }

  /** The members who may be given a key: whom an admin added, who are on a roster, or who have proved the last key. */
  entitled(): string[] {
    const isVouchedFor = this.#vouching(this.#line, [...this.toRemember]);
    return [...this.facts.people.keys()].filter(
      (key) => this.isMember(key) && (this.admins.has(key) || this.#isAddedByAdmin(key) || isVouchedFor(key)),
    );
  }

  /** Whether a removal is known that no epoch with a trusted roster has accounted for, or only some of several. */
  get hasNewRemovals(): boolean {
    return !this.#line.some((epoch) => accountsFor(epoch, this.#inForce));
  }

  #isAddedByAdmin(key: string): boolean {
    return this.isMember(key) && this.admins.has(this.facts.people.get(key)?.writer ?? '');
  }

  /**
   * A proof counts only for a key that nobody has been shut out of since, by these epochs or by `removals`. If a relay
   * shows Bob's removal and withholds its epoch, his second key cannot get in with a proof of the old one.
   */
  #vouching(epochs: readonly Epoch[], removals: readonly Removal[] = []): (key: string) => boolean {
    const shutOut = latest([...removals, ...removalsIn(epochs)]);
    const last = new Set(
      epochs.filter((epoch) => accountsFor(epoch, shutOut)).map(({ commitment }) => commitment),
    );
    const dates = new Map(shutOut);
    return (key) => {
      const own: Removal[] = dates.has(key) ? [[key, dates.get(key)!]] : [];
      const isListedIn = (epoch: Epoch): boolean => epoch.wraps.has(key) && accountsFor(epoch, own);
      return last.has(this.facts.proofs.get(key) ?? '') || epochs.some(isListedIn);
    };
  }
}
