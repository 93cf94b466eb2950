/** A field that has passed, and what happens when it meets the one that is held in its place. */
import { plainValue } from '../../pipeline/envelope';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { Source } from '../../pipeline/origin';
import { endedCopy, isSlot } from '../../pipeline/records';
import { USED } from '../../pipeline/records/invitation-marks';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { RECORDS } from '../../policy/location';
import { CertifyError, quote } from '../../support/errors';
import { isRepetition } from '../places/model';
import { guardianOf, sameValue } from '../wire/graph';

/** A field that may enter. One with no `write` is public, or is held already. */
export interface Admitted extends Field {
  write?: VerifiedWrite;
  /** Set if its entering is worth an `accept` event, to the source that the event names. */
  newsFrom?: Source;
  /** For a signed field that is dated after the clock: it has to wait, or it is a record that enters ahead of its date. */
  timing?: 'early' | 'ahead';
}

/** The field goes on to the model of its place, is the held one over again, gives way to it, or is refused. */
export type Meeting = 'competes' | 'repeats' | 'yields' | CertifyError;

/** What a field's verdict allows it to do to the one in its place. */
export function meet(field: Admitted, present: Field | undefined): Meeting {
  const { state, write } = field;
  if (!write || !present) return 'competes';
  if (isRepetition(field, present)) return 'repeats';
  // Two reservations that are judged at once both find the invitation unused. The second finds the first here.
  if (write.reserves && plainValue(present.value) !== write.value) return new CertifyError('revoked', USED);
  if (!write.wayPointer) return 'competes';
  const held = plainValue(present.value);
  if (sameValue(held, write.value) || (write.wayPointer !== 'fills' && held === null)) return 'competes';
  // One that loses by its date is kept, in case the value in its way is withdrawn.
  if (state === WAY_POINTER_STATE) return present.state > state ? 'competes' : 'yields';
  const reason = `Certificate verification fail. A parent pointer cannot replace the value at ${quote(write.location)}.`;
  return new CertifyError('outside-policy', reason);
}

/** The lasting copies of the emptied slots among some fields. */
export function endedCopies(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => {
    const owner = field.soul.endsWith(RECORDS) ? guardianOf(field.soul) : undefined;
    return owner && isSlot(field, owner) && plainValue(field.value) === null ? endedCopy(field, owner) : [];
  });
}
