/** A live write is judged before its commit, and another relay may store a record in between. So the commit asks again. */
import type { Admitted } from '../../peer/writes/admitted';
import { isHistory, waitsForRecords, type Arrival, type HistorySettings } from '../../pipeline/origin';
import { issuerOfEnded, onceLoaded, type Reading, type Records } from '../../pipeline/records';
import { objectionToLive } from '../../pipeline/records/standing-check';
import { asRefusal, type CertifyError } from '../../support/errors';
import type { Job } from '../commits/batch';

/** Gives the `recheck` of a job, if it needs one. */
export type Rechecks = (fields: readonly Admitted[], arrival: Arrival) => Job['recheck'];

function refusalsOf(fields: readonly Admitted[], reading: Reading): Map<Admitted, CertifyError> {
  const refusals = new Map<Admitted, CertifyError>();
  for (const field of fields) {
    if (!field.write?.grant) continue;
    const { grant, writer, value } = field.write;
    const objection = objectionToLive(
      { grant, key: writer, action: 'write', write: { field, value } },
      reading,
    );
    if (!objection) continue;
    // The lasting copy of an emptied slot falls with the slot.
    const copies = fields.filter(({ soul, value }) => issuerOfEnded(soul) && value === field.value);
    for (const each of [field, ...copies]) refusals.set(each, objection.error);
  }
  return refusals;
}

function recheck(fields: readonly Admitted[], records: Records): ReturnType<NonNullable<Job['recheck']>> {
  try {
    const refusals = onceLoaded(records, (reading) => refusalsOf(fields, reading));
    return refusals instanceof Promise ? refusals.catch(() => undefined) : refusals;
  } catch (thrown) {
    return new Map(fields.map((field) => [field, asRefusal(thrown)]));
  }
}

/** History needs none: it is stored whatever the records say of it, and shown only if it counts. */
export function rechecksBy(records: Records, settings: HistorySettings): Rechecks {
  return (fields, arrival) =>
    isHistory(arrival, settings) || !waitsForRecords(arrival) ? undefined : () => recheck(fields, records);
}
