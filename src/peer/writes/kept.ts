/**
 * What a relay keeps, unserved, of the values that a certified write replaced, in case that write is withdrawn: the
 * owner's latest, and each other writer's latest since. They are stored as fields of a node of their own.
 */
import { namedWriter, plainValue } from '../../pipeline/envelope';
import { isNaturalPointer, type Field } from '../../pipeline/field';
import { isRecordField } from '../../pipeline/records/kinds';
import { ownerOf } from '../../policy/location';
import { listOf, parseJson } from '../../support/json';
import { DEFAULT_LIMITS } from '../../support/limits';
import type { Place } from '../host';
import { KEPT_PREFIX, sameValue } from '../wire/graph';
import { outranks } from './admitted';

/** A value of a user's graph, and who signed it. */
export interface Version extends Field {
  writer: string;
}

/** By writer: the version to keep from now on, or `undefined` to keep none. */
export type KeptChanges = Map<string, Version | undefined>;

/** The soul names the owner, so that a release which does not know such nodes refuses them, and serves none. */
export function keptSoul({ soul, key }: Required<Place>): string {
  return KEPT_PREFIX + JSON.stringify([soul, key]);
}

export function versionOf(field: Field): Version | undefined {
  const { soul, key, state, value } = field;
  const owner = ownerOf(soul);
  return owner && typeof value === 'string'
    ? { soul, key, state, value, writer: namedWriter(value) ?? owner }
    : undefined;
}

/** The field that keeps a version. Its own date is when that was replaced. */
export function keeping(version: Version, now: number): Field {
  return {
    soul: keptSoul(version),
    key: version.writer,
    state: now,
    value: `${version.state} ${version.value as string}`,
  };
}

/** The version that a field keeps, if it keeps any. */
export function keptIn({ soul: name, key: writer, value: text }: Field): Version | undefined {
  if (!name.startsWith(KEPT_PREFIX) || typeof text !== 'string') return undefined;
  const [soul, key] = listOf(parseJson(name.slice(KEPT_PREFIX.length), DEFAULT_LIMITS));
  // A release that did not reserve these souls may have stored anything there.
  if (typeof soul !== 'string' || typeof key !== 'string') return undefined;
  const space = text.indexOf(' ');
  return { soul, key, writer, state: Number(text.slice(0, space)), value: text.slice(space + 1) };
}

/** The owner's value stays for good. So does a list's entry, or blocking whoever lifted a restriction would not bring it back. */
export function isKeptForGood(version: Version): boolean {
  return version.writer === ownerOf(version.soul) || isRecordField(version);
}

export function hasExpired(kept: Field, now: number, keepReplaced: number): boolean {
  return now - kept.state >= keepReplaced && !isKeptForGood(keptIn(kept)!);
}

/** The versions that have not expired, newest first. */
export function versionsIn(fields: readonly Field[], now: number, keepReplaced: number): Version[] {
  const versions = fields.flatMap((field) =>
    keptIn(field) && !hasExpired(field, now, keepReplaced) ? keptIn(field)! : [],
  );
  return versions.sort((a, b) => (outranks(a, b) ? -1 : 1));
}

/**
 * Whether a moderator has changed their own record. The earlier one is kept, unlike other values that their own writer
 * replaced: it may be a restriction, which counts again if they are blocked, and peers that still have it would differ.
 */
export function isChangeOfMind(winner: Version, loser: Version): boolean {
  const isOwnRecord = winner.writer === loser.writer && isModerators(loser);
  return isOwnRecord && !sameValue(plainValue(winner.value), plainValue(loser.value));
}

function isModerators(version: Version): boolean {
  return version.writer !== ownerOf(version.soul) && isKeptForGood(version);
}

/** Whether the meeting of two versions can change what is kept. Most are one writer's, or repeat a parent's pointer. */
export function bearsOnKept(winner: Version, loser: Version, isWinnerRevoked = false): boolean {
  const owner = ownerOf(winner.soul);
  if (winner.writer === loser.writer)
    return winner.state !== loser.state && (isWinnerRevoked || isChangeOfMind(winner, loser));
  if (winner.writer === owner || loser.writer === owner) return true;
  const value = plainValue(winner.value);
  return !isNaturalPointer(winner, value) || !sameValue(value, plainValue(loser.value));
}

/**
 * What to keep once `winner` holds a place and `loser` does not. `kept` has at least the versions of those two writers
 * and the owner, and all of them if either is the owner. `winnerClears` is whether the winner takes its place only now,
 * and is not revoked: a revoked write replaces nothing of its own writer's, however many older values it meets later.
 */
export function keptAfter(
  winner: Version,
  loser: Version,
  kept: ReadonlyMap<string, Version>,
  keepReplaced: number,
  winnerClears: boolean,
): KeptChanges {
  const owner = ownerOf(winner.soul)!;
  const changes: KeptChanges = new Map();
  const clearBefore = (version: Version): void => {
    for (const [writer, old] of kept) {
      const isCleared = version.writer === owner || version.writer === writer;
      if (isCleared && outranks(version, old)) changes.set(writer, undefined);
    }
  };
  if (winnerClears && !isModerators(winner)) clearBefore(winner);
  const isOutdated = [owner, loser.writer].some((writer) => !outranks(loser, kept.get(writer)));
  if (winner.writer === owner || isOutdated) return changes;
  clearBefore(loser);
  if (keepReplaced > 0 || isKeptForGood(loser)) changes.set(loser.writer, loser);
  return changes;
}
