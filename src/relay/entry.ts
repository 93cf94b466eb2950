/** From a field and its verdict to what a store keeps. */
import type { Version } from '../peer/places/versions';
import { guardianOf } from '../peer/wire/graph';
import { keptIn } from '../peer/writes/kept';
import { namedWriter } from '../pipeline/envelope';
import type { Field } from '../pipeline/field';
import { isRecordField } from '../pipeline/records/kinds';
import type { VerifiedWrite } from '../pipeline/verdict';
import { ownerOf } from '../policy/location';
import type { Entry } from './stores/store';

export type SignedEntry = Entry & Version;

export function isVersion(entry: Entry): entry is SignedEntry {
  return entry.writer !== undefined && ownerOf(entry.soul) !== undefined && typeof entry.value === 'string';
}

/** The entry that a kept one was, while it held its place. */
export function keptEntryIn(kept: Entry): SignedEntry | undefined {
  const version = keptIn(kept);
  return version && { ...version, certificate: kept.certificate, isRecord: isRecordField(version) };
}

/** The grant's own text is one string for all its writes. An envelope that spells it otherwise has to be parsed. */
function certificateIn(envelope: string, wire: string): string {
  return envelope.includes(wire) ? wire : JSON.stringify((JSON.parse(envelope) as { '+': unknown })['+']);
}

/** `write` is absent for public data, and for the copy of an emptied slot. */
export function entryOf(field: Field, write: VerifiedWrite | undefined, origin?: string): Entry {
  const { soul, key, state, value } = field;
  const guardian = write?.owner ?? guardianOf(soul);
  const entry: Entry = { soul, key, state, value, isRecord: isRecordField(field) };
  if (guardian !== undefined) entry.writer = write?.writer ?? namedWriter(value) ?? guardian;
  if (write?.grant && typeof value === 'string') entry.certificate = certificateIn(value, write.grant.wire);
  if (origin) entry.origin = origin;
  return entry;
}
