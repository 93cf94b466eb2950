/** A field as a feed holds it, which of two is shown, and the item that some make. */
import { isErasure, namedWriter, plainValue } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import type { Records } from '../../pipeline/records';
import { validityOf, type Validity } from '../../pipeline/standing';
import { ownerOf } from '../../policy/location';
import { shownAmong } from '../places/model';
import { sameValue } from '../wire/graph';
import type { Author } from './authors';
import type { FeedItem, FeedValue } from './types';

export interface Version<F extends Field = Field> {
  field: F;
  /** The plain value. */
  value: unknown;
  writer?: string;
  /** Set for a certified field that the feed has fetched. The host applies the records to those that it holds. */
  author?: Author;
}

/** For a field that has been judged. `envelope` may be the field's own, with the certificate left out. */
export function versionOf<F extends Field>(field: F, envelope = field.value): Version<F> {
  const owner = ownerOf(field.soul);
  if (!owner) return { field, value: field.value };
  return { field, value: plainValue(envelope), writer: namedWriter(envelope) ?? owner };
}

function validityIn(version: Version, records: Records): Validity {
  return version.author ? validityOf(version.field, version, version.author.standing, records) : 'counts';
}

/** The one that a reader gets of two versions of a place, if either counts. */
export function shownOf<V extends Version>(
  one: V | undefined,
  other: V | undefined,
  records: Records,
): V | undefined {
  if (one && other) {
    const shown = shownAmong(new Map([one, other].map((each) => [each.field, validityIn(each, records)])));
    return [one, other].find(({ field }) => field === shown);
  }
  const only = one ?? other;
  const validity = only && validityIn(only, records);
  return validity === 'counts' || validity === 'lapsed' ? only : undefined;
}

/** The item that a list's field makes with the fields of its node. One that is `null` or empty is none. */
export function itemOf(entry: Version, all: Version[], isPending: boolean): FeedItem | undefined {
  const fields = all.filter(({ field, value }) => value !== null || !isErasure(field));
  const soul = pointerOf(entry.value);
  const parts = soul ? fields : [entry];
  if (parts.every(({ value }) => value === null)) return undefined;
  const newest = parts.reduce((a, b) => (b.field.state > a.field.state ? b : a));
  const values = Object.fromEntries(fields.map(({ field, value }) => [field.key, Object.freeze(value)]));
  const writers = parts.flatMap(({ field, writer }) => (writer ? [[field.key, writer] as const] : []));
  return Object.freeze({
    key: entry.field.key,
    soul,
    value: (soul ? Object.freeze(values) : entry.value) as FeedValue,
    writer: newest.writer,
    writers: Object.freeze(Object.fromEntries(writers)),
    state: newest.field.state,
    isPending,
  });
}

export function isSameItem(a: FeedItem | undefined, b: FeedItem | undefined): boolean {
  if (!a || !b) return a === b;
  const parts = ['soul', 'state', 'writer', 'isPending', 'value', 'writers'] as const;
  return parts.every((part) => sameValue(a[part], b[part]));
}
