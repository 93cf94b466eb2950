/** The one answer to a put that was refused whole. */
import type { Meter } from '../../pipeline/operator';
import { CertifyError, isPassing } from '../../support/errors';
import type { Refusal } from '../events';
import type { PlacedError } from '../wire/message';
import type { Admission } from './admission';

/** A refusal that will stand says more than one that may pass, and that of the data more than that of a pointer to it. */
function saysMore(one: Refusal, other: Refusal): boolean {
  if (isPassing(one.error) !== isPassing(other.error)) return isPassing(other.error);
  return (one.soul?.length ?? 0) > (other.soul?.length ?? 0);
}

export function unitRefusal({ refusals, charged }: Admission, meter?: Meter): PlacedError {
  const { error, soul, key } = refusals.reduce((chief, each) => (saysMore(each, chief) ? each : chief));
  const burst = meter?.burst ?? Infinity;
  // No amount of waiting would let it through.
  const reason =
    error.code === 'rate-limited' && charged > burst
      ? new CertifyError('too-large', `This relay takes ${burst} fields at once. Put fewer.`)
      : error;
  // Derived, because one error object may serve many refusals.
  return Object.assign(Object.create(reason) as CertifyError, { refused: { '#': soul, '.': key } });
}
