/** A live write is judged before its commit, and another relay may store a record in between. So the commit asks again. */
import type { Admitted } from '../../peer/writes/admitted';
import { checkInvitation } from '../../pipeline/format2/invitations';
import { isHistory, waitsForRecords, type Arrival, type HistorySettings } from '../../pipeline/origin';
import { issuerOfEnded, Reading, type Records } from '../../pipeline/records';
import * as stages from '../../pipeline/stages';
import { standingOf } from '../../pipeline/standing';
import { asRefusal, type CertifyError } from '../../support/errors';
import type { Job } from '../commits/batch';

/** Gives the `recheck` of a job, if it needs one. */
export type Rechecks = (fields: readonly Admitted[], arrival: Arrival) => Job['recheck'];

/** The pipeline's stages that depend on the records, for a live write. */
function checkStanding(field: Admitted, reading: Reading): void {
  if (!field.write?.grant) return;
  const { grant, writer, value } = field.write;
  const standing = standingOf(grant, writer, 'write', reading);
  stages.checkGraphBlocks(standing);
  stages.checkLiftsNoOwnBlock(grant, field, field.write, standing);
  stages.checkLeavesOwnEntry(field, standing);
  if (checkInvitation(grant, field, value))
    stages.checkGraphBlocks(standingOf(grant, field.key, 'write', reading));
  stages.checkMembership(standing);
  stages.checkRevocation(standing, Infinity);
  stages.checkRemoval(standing);
}

function recheck(fields: readonly Admitted[], records: Records): ReturnType<NonNullable<Job['recheck']>> {
  const reading = new Reading(records);
  const refusals = new Map<Admitted, CertifyError>();
  for (const field of fields) {
    try {
      checkStanding(field, reading);
    } catch (thrown) {
      const error = asRefusal(thrown);
      // The lasting copy of an emptied slot falls with the slot.
      const copies = fields.filter(({ soul, value }) => issuerOfEnded(soul) && value === field.value);
      for (const each of [field, ...copies]) refusals.set(each, error);
    }
  }
  return reading.loading.length ? Promise.allSettled(reading.loading) : refusals;
}

/** History needs none: it is stored whatever the records say of it, and shown only if it counts. */
export function rechecksBy(records: Records, settings: HistorySettings): Rechecks {
  return (fields, arrival) =>
    isHistory(arrival, settings) || !waitsForRecords(arrival) ? undefined : () => recheck(fields, records);
}
