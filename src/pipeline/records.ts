/** Where an issuer's revocations, blocks and protections live, and how the pipeline reads them. */
import type { Grant, Permission } from '../certificate/types';
import { isItemId, isWithin, locationAt, ownerOf, pathOf, RECORDS } from '../policy/location';
import { leadsBelow } from '../policy/match';
import { andThen, type Awaitable } from '../support/async';
import { refuse } from '../support/errors';
import { placesOver, type Address } from './erasing/places';
import { pointerOf, type Field } from './field';

/** `true` permits in a group, and restricts in a blocklist. */
export type ListKind = 'group' | 'blocklist';

/** What it means that a place is empty: nothing is there, no trusted peer has said yet, or the relay will not say. */
export type Knowledge = 'known' | 'unanswered' | 'withheld';

/** The graph as the pipeline sees it. */
export interface Records {
  /** The same records, for a reading that also waits for a trusted peer which is connected but late. */
  readonly answered?: Records;
  knowledgeOf?(soul: string, key?: string): Knowledge;
  /**
   * Asks for a node, or one key of it, to be kept current. Returns a promise until it first is.
   * `grant` is the certificate that depends on it; `listOf` is the issuer whose own word leads to it as a list.
   */
  watch(soul: string, key?: string, grant?: Grant, listOf?: string): Promise<void> | undefined;
  /** Keeps every place that is watched from now on, until the returned function is called. */
  hold?(): () => void;
  /** Whether a node exists. Most issuers have no records at all. */
  has(soul: string): boolean;
  /** A field's date, if it exists. */
  stateOf(soul: string, key: string): number | undefined;
  /** A field's plain value. */
  valueOf(soul: string, key: string): unknown;
  /** Whether a field is an erasure. */
  isErased(soul: string, key: string): boolean;
  /** Who signed a field. */
  writerOf(soul: string, key: string): string | undefined;
  /** Whether a certificate is known to name a node as a blocklist. */
  isBlocklist(soul: string): boolean;
  /** Whether a node is known as a group. That outranks `isBlocklist`. */
  isGroup(soul: string): boolean;
  /** Hears what kind of list a node is. Returns a promise while entries that were taken for the other kind are put right. */
  learn?(soul: string, kind: ListKind, grant?: Grant, listOf?: string): Promise<void> | undefined;
}

/** The prefix of the souls that keep a copy of each emptied slot, which outlasts the slot's next value. */
const ENDED = 'certify-ended:';

/** The path of the records that only the owner can write. */
export const REVOKED_PATH = `${RECORDS}/revoked`;

export interface RecordSouls {
  slots: string;
  ended: string;
  revoked: string;
  blocked: string;
}

export function recordSouls(issuer: string): RecordSouls {
  const slots = `~${issuer}/${RECORDS}`;
  return { slots, ended: ENDED + issuer, revoked: `${slots}/revoked`, blocked: `${slots}/blocked` };
}

/** Holds each published certificate by its id. No write depends on it, so only `find` and `list` load it. */
export function publishedSoul(issuer: string): string {
  return `~${issuer}/${RECORDS}/published`;
}

export function protectionsSoul(owner: string): string {
  return `~${owner}/${RECORDS}/protected`;
}

export function isProtectionsSoul(soul: string): boolean {
  return soul.endsWith('/protected') && soul === protectionsSoul(ownerOf(soul) ?? '');
}

/** The issuer whose emptied slots a soul holds, if it is such a soul. */
export function issuerOfEnded(soul: string): string | undefined {
  return soul.startsWith(ENDED) ? soul.slice(ENDED.length) : undefined;
}

/** Whether a soul holds nothing but records. */
export function isRecordSoul(soul: string): boolean {
  return soul.startsWith(ENDED) || isWithin(pathOf(soul), RECORDS);
}

/** Whether a field lies in the node where `owner` publishes certificates. */
export function isSlot({ soul }: Field, owner: string): boolean {
  return soul.endsWith(RECORDS) && soul === recordSouls(owner).slots;
}

/** The lasting copy of a slot's signed `null`. It keeps the signature, so any peer can make and check it. */
export function endedCopy(slot: Field, issuer: string): Field {
  return { soul: ENDED + issuer, key: slot.key, state: slot.state, value: slot.value };
}

/** A node that a path leads to. */
export interface Destination {
  soul: string;
  /** The issuer who named the path, if nobody else has had a say in where it leads. */
  listOf?: string;
}

/** A key that a path leads through. */
interface Step extends Destination {
  key?: string;
}

/** Whether a certificate may write below `certificates`, which is all that outlasts the erasure of its owner's account. */
function reachesRecords({ links }: Grant): boolean {
  return links[0]!.write.rules.some((rule) => leadsBelow(rule, RECORDS_LOCATION, ''));
}

const RECORDS_LOCATION = locationAt(RECORDS);

/** A reading of the records that notes what has not loaded yet. */
export class Reading {
  constructor(
    readonly records: Records,
    /** Another reading's, if this one is a part of it. */
    readonly loading: Promise<void>[] = [],
  ) {}

  watch(soul: string, key?: string, grant?: Grant, listOf?: string): void {
    const load = this.records.watch(soul, key, grant, listOf);
    if (load) this.loading.push(load);
  }

  /** Watches a place where nothing but an erasure would matter. */
  watchForErasure({ soul, key }: Address, grant?: Grant, listOf?: string): void {
    this.watch(soul, key, grant, listOf);
  }

  /**
   * The nodes that a path leads to from a soul. GUN takes `a/b` as one key, but it is usually written as two, so it
   * can lead to both. A missing pointer leads to the natural soul, and only the issuer's word leads away from that.
   */
  follow({ soul, listOf }: Destination, path: string, grant?: Grant, steps: Step[] = []): Destination[] {
    steps.push({ soul, key: path, listOf });
    this.watch(soul, path, grant, listOf);
    const natural = `${soul}/${path}`;
    const value = this.records.valueOf(soul, path);
    const target = pointerOf(value);
    const found: Destination[] = [];
    // Anyone on the way below may write the natural pointer, so it says no more than none does.
    if (value !== undefined && target !== natural) {
      const writer = this.records.writerOf(soul, path);
      if (target) found.push({ soul: target, listOf: writer === listOf ? listOf : undefined });
      if (writer === ownerOf(soul)) return found;
    }
    const slash = path.indexOf('/');
    if (slash <= 0 || target === natural) found.push({ soul: natural, listOf });
    if (slash <= 0) return found;
    for (const next of this.follow({ soul, listOf }, path.slice(0, slash), grant, steps))
      if (found.length < MAX_DESTINATIONS)
        found.push(...this.follow(next, path.slice(slash + 1), grant, steps));
    return found;
  }

  /**
   * Finds the nodes of a list that `issuer` names in `owner`'s graph, and watches them. The first is the one to write to.
   * The list is erased if any of them is, or any pointer on the way.
   */
  blocklist(
    list: Permission['blocklists'][number],
    issuer: string,
    grant?: Grant,
    owner = issuer,
  ): { souls: string[]; isErased: boolean } {
    const steps: Step[] = [];
    const root = { soul: `~${owner}`, listOf: owner === issuer ? issuer : undefined };
    const found =
      'soul' in list ? [{ soul: list.soul, listOf: issuer }] : this.follow(root, list.path, grant, steps);
    for (const { soul, listOf } of grant ? found : []) {
      this.watch(soul, undefined, grant, listOf);
      this.#learn(soul, 'blocklist', grant, listOf);
    }
    const erased = [...steps, ...found].filter((place) => this.#isErased(place, grant));
    return { souls: found.map(({ soul }) => soul), isErased: erased.length > 0 };
  }

  /**
   * The node of a group in `owner`'s graph. Only the owner's pointers lead away from the natural soul, and any other
   * value of the owner's on the way leaves no group. Nor does an erasure. Its entries are not watched.
   */
  findGroup(path: string, owner: string, grant?: Grant, issuer?: string): { soul?: string; isErased?: true } {
    const listOf = issuer === owner ? owner : undefined;
    let soul = `~${owner}`;
    if (grant && reachesRecords(grant) && this.#isErased({ soul }, grant)) return { isErased: true };
    for (const key of path.split('/')) {
      this.watch(soul, key, grant, listOf);
      if (this.records.isErased(soul, key)) return { isErased: true };
      const natural = `${soul}/${key}`;
      const isOwners = this.records.writerOf(soul, key) === owner;
      const next = isOwners ? pointerOf(this.records.valueOf(soul, key)) : natural;
      if (!next || ownerOf(next) !== owner || isRecordSoul(next)) return {};
      // Most ways pass every place where an erasure could lie, and need no further watch.
      const isDetour = next !== natural || isItemId(key);
      if (isDetour && this.#isErased({ soul: next, listOf }, grant)) return { isErased: true };
      soul = next;
    }
    this.#learn(soul, 'group', grant, listOf);
    return { soul };
  }

  group(path: string, owner: string, grant?: Grant, issuer?: string): string | undefined {
    return this.findGroup(path, owner, grant, issuer).soul;
  }

  /**
   * Watches the places where an erasure would close a list's node, or a key on the way to it. The owner's account mostly
   * needs no watch, because its erasure closes every place that the certificate covers.
   */
  #isErased(place: Step, grant: Grant | undefined): boolean {
    if (!grant || isRecordSoul(place.soul)) return false;
    const skipsAccount = ownerOf(place.soul) === grant.owner && !reachesRecords(grant);
    const places = placesOver(place).slice(skipsAccount ? 1 : 0);
    for (const each of places) this.watchForErasure(each, grant, place.listOf);
    return places.some(({ soul, key }) => this.records.isErased(soul, key));
  }

  #learn(soul: string, kind: ListKind, grant?: Grant, listOf?: string): void {
    const review = this.records.learn?.(soul, kind, grant, listOf);
    if (review) this.loading.push(review);
  }
}

/** Each way that a path can be read multiplies the rest. */
const MAX_DESTINATIONS = 8;

/** Each pointer that is followed can start one more round of loading. */
const MAX_ROUNDS = 16;

/** Repeats `read` until everything that it looks at has loaded. Returns a promise only if anything has to load. */
export function onceLoaded<T>(records: Records, read: (reading: Reading) => T): Awaitable<T> {
  const release = records.hold?.();
  let isWaiting = false;
  try {
    const reading = new Reading(records);
    const result = read(reading);
    isWaiting = reading.loading.length > 0;
    return isWaiting ? readAgain(reading, read).finally(release) : result;
  } finally {
    if (!isWaiting) release?.();
  }
}

async function readAgain<T>(first: Reading, read: (reading: Reading) => T): Promise<T> {
  for (let round = 1, reading = first; round < MAX_ROUNDS; round++) {
    await Promise.all(reading.loading);
    reading = new Reading(first.records);
    const result = read(reading);
    if (!reading.loading.length) return result;
  }
  refuse('unavailable', 'The revocation records did not load. Try again.');
}

/** As `onceLoaded`, but always with a promise. */
export async function whenLoaded<T>(records: Records, read: (reading: Reading) => T): Promise<T> {
  return onceLoaded(records, read);
}

/** As `onceLoaded`. If the result lacks a late peer's answer, it waits for that and reads again. */
export function onceKnown<T>(
  records: Records,
  read: (reading: Reading) => T,
  isUnknown: (result: T) => boolean,
): Awaitable<T> {
  const { answered } = records;
  return andThen(onceLoaded(records, read), (result) =>
    answered && isUnknown(result) ? whenLoaded(answered, read).then(() => onceLoaded(records, read)) : result,
  );
}
