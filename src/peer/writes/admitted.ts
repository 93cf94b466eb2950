/** A field that has passed, and what happens when it meets the one that is held in its place. */
import { namedWriter, plainValue } from '../../pipeline/envelope';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { Source } from '../../pipeline/origin';
import { endedCopy, isSlot } from '../../pipeline/records';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { RECORDS } from '../../policy/location';
import { CertifyError, quote } from '../../support/errors';
import { guardianOf, sameValue } from '../wire/graph';

/** A field that may enter. One with no `write` is public, or is held already. */
export interface Admitted extends Field {
  write?: VerifiedWrite;
  /** Set if its entering is worth an `accept` event, to the source that the event names. */
  newsFrom?: Source;
  /** For a signed field that is dated after the clock: it has to wait, or it is a record that enters ahead of its date. */
  timing?: 'early' | 'ahead';
  /** The later of it and its writer's field in the same place is void by a revocation. */
  meetsRevoked?: boolean;
}

/** The field goes on to GUN's conflict rule, is the held one over again, gives way to it, or is refused. */
export type Meeting = 'competes' | 'repeats' | 'yields' | CertifyError;

/** What the plugin adds to GUN's conflict rule. */
export function meet({ state, write }: Admitted, present: Field | undefined): Meeting {
  if (!write || !present || !(write.wayPointer || present.state === state)) return 'competes';
  const held = plainValue(present.value);
  if (sameValue(held, write.value)) {
    // The signature does not cover the certificate, so anyone could swap it and win the tie.
    const isSameWriter = (namedWriter(present.value) ?? write.owner) === write.writer;
    // Another writer's value counts even when this one's is withdrawn.
    return present.state === state && (isSameWriter || state === WAY_POINTER_STATE) ? 'repeats' : 'competes';
  }
  if (!write.wayPointer || (write.wayPointer !== 'fills' && held === null)) return 'competes';
  if (state === WAY_POINTER_STATE) return 'yields';
  const reason = `Certificate verification fail. A parent pointer cannot replace the value at ${quote(write.location)}.`;
  return new CertifyError('outside-policy', reason);
}

/** GUN's conflict rule: the later date wins, and then the value whose JSON sorts last. */
export function outranks(field: Field, present: Field | undefined): boolean {
  if (!present || field.state !== present.state) return field.state > (present?.state ?? -Infinity);
  return JSON.stringify(field.value) > JSON.stringify(present.value);
}

/** The lasting copies of the emptied slots among some fields. */
export function endedCopies(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => {
    const owner = field.soul.endsWith(RECORDS) ? guardianOf(field.soul) : undefined;
    return owner && isSlot(field, owner) && plainValue(field.value) === null ? endedCopy(field, owner) : [];
  });
}
