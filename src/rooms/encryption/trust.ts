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
  /** The removals that this device has heard of before, by key. */
  remembered: ReadonlyMap<string, number>;
}

function accountsFor({ removed }: Epoch, removals: Iterable<readonly [string, number]>): boolean {
  for (const [key, date] of removals) if (!((removed.get(key) ?? -Infinity) >= date)) return false;
  return true;
}

export class Trust {
  /** The latest removal, departure or block of each key, even of one that has come back since. */
  readonly removals: Map<string, number>;
  /** The keys whose epochs and additions count. */
  readonly admins: Set<string>;
  /** The epochs that a writer may use, newest first. */
  readonly usable: Epoch[];
  /** The epochs whose rosters are handed on. */
  readonly #line: Epoch[];

  constructor(private readonly facts: Facts) {
    const { room, owner, people, adminRole, epochs } = facts;
    this.removals = new Map(facts.remembered);
    for (const [key, { value }] of people) if (value.endedAt !== undefined) this.#hear(key, value.endedAt);
    const holders = [...people.values()].filter(({ value }) => value.role === adminRole);
    const signedBy = (signers: readonly string[]): Epoch[] =>
      epochs.filter(({ signer }) => signers.includes(signer));
    const stillIn = (admins: FeedItem<Person>[]): string[] =>
      admins.map(({ key }) => key).filter((key) => this.isMember(key));

    // Trust flows from the room's pair, to the admins whose entries it has signed, to those who joined by a token.
    const roomsOwn = signedBy([room]);
    this.#hearEpochs(roomsOwn, []);
    const appointed = holders.filter(({ writer }) => writer === room);
    this.#hearEpochs(signedBy(stillIn(appointed)), owner ? [owner] : []);
    // If Bob is no admin any more, he may still have his token. So a token counts only if nobody has lost the role since it was made.
    const since = roomsOwn
      .flatMap(({ removed }) => [...removed.values()])
      .reduce((a, b) => Math.max(a, b), facts.adminsChangedAt);
    const invited = holders.filter(({ writer, state }) => writer !== room && state > since);
    this.#hearEpochs(
      signedBy(stillIn(invited)),
      holders.map(({ key }) => key),
    );
    this.admins = new Set([room, ...stillIn(appointed), ...stillIn(invited)]);

    const trusted = epochs.filter(({ signer }) => this.admins.has(signer));
    const inForce = [...this.removals].filter(([key]) => !this.isMember(key));
    this.usable = trusted.filter((epoch) => accountsFor(epoch, inForce));
    // An admin who has left had the key until the next epoch, so theirs is followed once.
    const hasJustLeft = (key: string): boolean =>
      !this.isMember(key) &&
      !trusted.some(({ removed }) => removed.has(key)) &&
      this.#vouching(trusted, 'ever')(key);
    this.#line = epochs.filter(({ signer }) => this.admins.has(signer) || hasJustLeft(signer));
  }

  /** Whether a key has a role, by an entry that no removal has followed. */
  isMember(key: string): boolean {
    const { value, state = 0 } = this.facts.people.get(key) ?? {};
    return value?.role !== undefined && !value.isBlocked && state >= (this.removals.get(key) ?? -Infinity);
  }

  /** The members who may be given a key: whom an admin added, who are on a roster, or who have proved the last key. */
  entitled(): string[] {
    const isVouchedFor = this.#vouching(this.#line, 'since removal');
    return [...this.facts.people.values()]
      .filter(
        ({ key, writer = '' }) =>
          this.isMember(key) && (this.admins.has(key) || this.admins.has(writer) || isVouchedFor(key)),
      )
      .map(({ key }) => key);
  }

  /** Whether a removal is known that no epoch with a trusted roster has accounted for, or only some of several. */
  get hasNewRemovals(): boolean {
    const inForce = [...this.removals].filter(([key]) => !this.isMember(key));
    return !this.#line.some((epoch) => accountsFor(epoch, inForce));
  }

  /** A proof counts only for a key that no epoch has shut anyone out of since. */
  #vouching(epochs: readonly Epoch[], roster: 'ever' | 'since removal'): (key: string) => boolean {
    const accounted = new Map<string, number>();
    for (const { removed } of epochs)
      for (const [key, date] of removed) accounted.set(key, Math.max(date, accounted.get(key) ?? date));
    const last = new Set(
      epochs.filter((epoch) => accountsFor(epoch, accounted)).map(({ commitment }) => commitment),
    );
    return (key) => {
      const removedAt = roster === 'ever' ? undefined : this.removals.get(key);
      const isListedIn = (epoch: Epoch): boolean =>
        epoch.wraps.has(key) && (removedAt === undefined || accountsFor(epoch, [[key, removedAt]]));
      return last.has(this.facts.proofs.get(key) ?? '') || epochs.some(isListedIn);
    };
  }

  #hearEpochs(epochs: readonly Epoch[], exempt: readonly string[]): void {
    for (const { removed } of epochs)
      for (const [key, date] of removed) if (!exempt.includes(key)) this.#hear(key, date);
  }

  #hear(key: string, date: number): void {
    this.removals.set(key, Math.max(date, this.removals.get(key) ?? date));
  }
}
