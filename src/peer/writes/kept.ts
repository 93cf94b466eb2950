/** How the versions that a relay keeps behind a place's holder are stored: unserved, as fields of a node of their own. */
import type { Field } from '../../pipeline/field';
import { listOf, parseJson } from '../../support/json';
import { DEFAULT_LIMITS } from '../../support/limits';
import type { Place } from '../host';
import { isKeptForGood } from '../places/model';
import { versionOf, type Version } from '../places/versions';
import { KEPT_PREFIX } from '../wire/graph';

/** The soul names the owner, so that a release which does not know such nodes refuses them, and serves none. */
export function keptSoul({ soul, key }: Required<Place>): string {
  return KEPT_PREFIX + JSON.stringify([soul, key]);
}

/** The field that keeps a version in one of its place's slots. Its own date is when that was replaced. */
export function keeping(version: Version, slot: string, now: number): Field {
  return {
    soul: keptSoul(version),
    key: slot,
    state: now,
    value: `${version.state} ${version.value as string}`,
  };
}

/** The place whose values a node keeps. */
export function keptPlaceOf(name: string): Required<Place> | undefined {
  if (!name.startsWith(KEPT_PREFIX)) return undefined;
  const [soul, key] = listOf(parseJson(name.slice(KEPT_PREFIX.length), DEFAULT_LIMITS));
  // A release that did not reserve these souls may have stored anything there.
  return typeof soul === 'string' && typeof key === 'string' ? { soul, key } : undefined;
}

/** The version that a field keeps, if it keeps any. */
export function keptIn({ soul, value: text }: Field): Version | undefined {
  const place = typeof text === 'string' && keptPlaceOf(soul);
  if (!place) return undefined;
  const space = text.indexOf(' ');
  return versionOf({ ...place, state: Number(text.slice(0, space)), value: text.slice(space + 1) });
}

export function hasExpired(kept: Field, now: number, keepReplaced: number): boolean {
  if (now - kept.state < keepReplaced) return false;
  const version = keptIn(kept);
  return !version || !isKeptForGood(version);
}

/** The version that a field keeps, unless it has expired. */
export function stillKeptIn(field: Field, now: number, keepReplaced: number): Version | undefined {
  return hasExpired(field, now, keepReplaced) ? undefined : keptIn(field);
}
