/**
 * The model of a place: which of its versions holds it, which are kept behind that one, and which is shown. Every
 * host and store asks here, so that they all agree.
 *
 * A way, the pointer from a key to that key's own node, is nobody's own value. It is kept behind whatever a certified
 * write puts there, and of several in a row, one that stock SEA accepts holds the place.
 */
import { isErasure, plainValue } from '../../pipeline/envelope';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { Validity } from '../../pipeline/standing';
import { ownerOf } from '../../policy/location';
import { isSameWrite, sameValue } from '../wire/graph';
import {
  isModerators,
  isOwners,
  isWay,
  STOCK_ACCEPTS,
  stockAcceptanceOf,
  versionOf,
  type Version,
} from './versions';

/** Whether a version may be dated after its certificate's revocation or its writer's removal. */
export type IsCutOff<V extends Version = Version> = (version: V) => boolean;

/** What a host has stored for one place. */
export interface Stored<V extends Version> {
  holder: V;
  /** By slot. A writer has two slots, and the ways of all certificants share three. */
  kept: ReadonlyMap<string, V>;
}

/** An erasure wins whatever its date. Then comes GUN's conflict rule: the later date, and the value whose JSON sorts last. */
export function outranks(field: Field, present: Field | undefined): boolean {
  if (present && isErasure(field) !== isErasure(present)) return isErasure(field);
  if (!present || field.state !== present.state) return field.state > (present?.state ?? -Infinity);
  return JSON.stringify(field.value) > JSON.stringify(present.value);
}

export function newestFirst(a: Field, b: Field): number {
  return Number(outranks(b, a)) - Number(outranks(a, b));
}

/** The signature does not cover the certificate, so anyone could swap it and win the tie. */
export function isRepetition(field: Field, present: Field): boolean {
  // Anyone can take the mark off an erasure, and so make an ordinary `null` of the same date.
  if (isErasure(field) !== isErasure(present)) return false;
  if (field.state !== present.state || !sameValue(plainValue(field.value), plainValue(present.value)))
    return false;
  const [arrived, holder] = [versionOf(field), versionOf(present)];
  if (!arrived || !holder || arrived.writer === holder.writer) return true;
  return field.state === WAY_POINTER_STATE && isWay(field) && stockGain(arrived, holder) <= 0;
}

/** Whether a field is a way that stock readers could not follow as well as the one in its place. */
export function staysBehind(field: Field, present: Field): boolean {
  const [arrived, holder] = isWay(field) && isWay(present) ? [versionOf(field), versionOf(present)] : [];
  return arrived !== undefined && holder !== undefined && stockGain(arrived, holder) < 0;
}

/** Whether a field takes the place of the present one, as far as those two alone can tell. `settle` has the last word. */
export function replaces(field: Field, present: Field): boolean {
  return outranks(field, present) && !isRepetition(field, present) && !staysBehind(field, present);
}

function stockGain(arrived: Version, holder: Version): number {
  return stockAcceptanceOf(arrived) - stockAcceptanceOf(holder);
}

/** Whether a way whose signer has lost access gives way to an older value. A `null` would only cut off others' data. */
export function displacesLapsed(field: Field): boolean {
  return plainValue(field.value) !== null && !isWay(field);
}

/** Whether `settle` needs kept versions. Most writes replace their own writer's value, or repeat a way. */
export function bearsOnKept<V extends Version>(arrived: V, holder: V, isCutOff: IsCutOff<V>): boolean {
  if (isSameWrite(arrived, holder) || isErasure(arrived) || isErasure(holder)) return false;
  const [newer, older] = outranks(arrived, holder) ? [arrived, holder] : [holder, arrived];
  if (isOwners(newer)) return newer === arrived && (!isOwners(older) || isWay(older) !== isWay(newer));
  if (isOwners(older) || isWay(newer) !== isWay(older)) return true;
  if (isWay(newer)) return stockGain(newer, older) < 0;
  if (newer.writer !== older.writer) return true;
  return newer.state !== older.state && (isCutOff(newer) || isChangeOfMind(newer, older));
}

/** Whether a field can neither hold its place nor be kept, and so needs no verdict. */
export function changesNothing(field: Field, present: Field | undefined): boolean {
  if (!present || field.state > present.state) return false;
  const [arrived, holder] = [versionOf(field), versionOf(present)];
  if (!arrived || !holder) return !outranks(field, present);
  if (isRepetition(field, present) && field.state === WAY_POINTER_STATE) return true;
  return !outranks(field, present) && !bearsOnKept(arrived, holder, () => true);
}

const secondSlot = (writer: string): string => `${writer} later`;
const waySlot = (acceptance: number): string => `way ${acceptance}`;

/** The slots that a version may be kept in. */
export function slotsOf(version: Version): string[] {
  if (isOwners(version)) return [version.writer];
  return isWay(version)
    ? [waySlot(stockAcceptanceOf(version))]
    : [version.writer, secondSlot(version.writer)];
}

export interface SlotsNeeded {
  slots: string[];
  andAllOthers: boolean;
}

/** The slots that `settle` must be given. Many writers may share a place, so most meetings need only a few. */
export function slotsNeeded(arrived: Version, holder: Version): SlotsNeeded {
  const [areWays, isLate] = [isWay(arrived) && isWay(holder), outranks(holder, arrived)];
  if (areWays && !isLate && staysBehind(arrived, holder))
    return { slots: slotsOf(arrived), andAllOthers: false };
  const ways = Object.values(STOCK_ACCEPTS).map(waySlot);
  const slots = [ownerOf(holder.soul)!, ...ways, ...slotsOf(arrived), ...slotsOf(holder)];
  return { slots, andAllOthers: isOwners(arrived) || (areWays && isLate) };
}

/** What a place has once a version has arrived. */
export function settle<V extends Version>(
  arrived: V,
  { holder, kept }: Stored<V>,
  isCutOff: IsCutOff<V>,
): Stored<V> {
  // A host may know only the version that it shows, which is itself kept behind a void one.
  const isStandIn = [...kept.values()].some((version) => isSameWrite(holder, version));
  const before = isStandIn ? [...kept.values()] : [holder, ...kept.values()];
  if (before.some((version) => isSameWrite(arrived, version))) return { holder, kept };
  const all = [arrived, ...before].sort(newestFirst);
  // A kept way that is older than the holder lost to some value between them, which may not be at hand.
  const oldest = isWay(arrived) && outranks(holder, arrived) ? arrived : holder;
  const winner = firstOf(all.filter((version) => !outranks(oldest, version)));

  const owners = all.findIndex(isOwners);
  const sinceOwners = owners < 0 ? all : all.slice(0, owners + 1);
  const groups = new Map<string, V[]>();
  for (const version of sinceOwners) {
    const [slot] = slotsOf(version) as [string];
    groups.set(slot, [...(groups.get(slot) ?? []), version]);
  }
  const toKeep = new Map<string, V>();
  for (const group of groups.values()) {
    const remaining = group.includes(arrived) ? survivorsOf(group, arrived, isCutOff) : group;
    const slots = slotsOf(group[0]!);
    const losers = remaining.filter((version) => isStandIn || version !== winner).slice(0, slots.length);
    losers.reverse().forEach((version, at) => toKeep.set(slots[at]!, version));
  }
  return { holder: winner, kept: toKeep };
}

/** The newest version, or of the ways that come before any other value, the newest that stock SEA accepts best. */
function firstOf<V extends Field>(versions: readonly V[]): V {
  let [first] = versions as [V];
  for (const version of versions) {
    if (!isWay(version)) break;
    if (version !== first && staysBehind(first, version)) first = version;
  }
  return first;
}

/** What a writer has replaced themselves is gone, unless the write that replaced it is cut off, or it is a record. */
function survivorsOf<V extends Version>(group: V[], arrived: V, isCutOff: IsCutOff<V>): V[] {
  const [newest, ...older] = group as [V, ...V[]];
  if (isOwners(newest) || isWay(newest)) return [newest];
  const earlier =
    (isCutOff(newest) ? (older.find((version) => !isCutOff(version)) ?? older.at(-1)) : undefined) ??
    older.find((version) => isChangeOfMind(newest, version)) ??
    // Anyone can replay an old write, which must not cost a version that was kept for a reason.
    older.find((version) => newest !== arrived && version !== arrived);
  return earlier ? [newest, earlier] : [newest];
}

/** A moderator's earlier record may be a restriction, which counts again if they are blocked. */
function isChangeOfMind(newer: Version, older: Version): boolean {
  return isModerators(older) && !sameValue(plainValue(newer.value), plainValue(older.value));
}

/**
 * Whether a kept version outlasts `keepReplaced`. Without a list's entry, blocking whoever lifted a restriction would
 * not bring it back. Ways and nulls have no content, and say whether the data below is in reach.
 */
export function isKeptForGood(version: Version): boolean {
  return isOwners(version) || isModerators(version) || !displacesLapsed(version);
}

/** The version that readers get: the newest that counts. A lapsed way counts unless it replaced a value that does. */
export function shownAmong<V extends Field>(validities: ReadonlyMap<V, Validity>): V | undefined {
  const hasLapsed = (version: V): boolean => validities.get(version) === 'lapsed';
  const versions = [...validities.keys()]
    .filter((version) => validities.get(version) === 'counts' || hasLapsed(version))
    .sort(newestFirst);
  const counting = versions.find((version) => !hasLapsed(version));
  return counting && displacesLapsed(counting) ? counting : versions[0] && firstOf(versions);
}
