/** From a field and its verdict to what a store keeps. */
import { guardianOf } from '../peer/wire/graph';
import { namedWriter } from '../pipeline/envelope';
import type { Field } from '../pipeline/field';
import { isRecordField } from '../pipeline/records/kinds';
import type { VerifiedWrite } from '../pipeline/verdict';
import type { Entry } from './stores/store';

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
