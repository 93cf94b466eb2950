/** Finds out what a stock relay has done with a put that it has read and not answered. */
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { Connection } from '../connections/connection';
import type { Lookups } from '../records/lookups';
import { isForgotten } from '../wire/graph';
import { isCertified } from './recertifier';

const PATIENCE_MS = 5000;

export type Finding = 'held' | 'dropped' | 'unknown';

/**
 * Stock SEA drops a certified write that it does not understand, and says nothing. Any other field that is missing may
 * be waiting for its date, and so counts as unknown.
 */
export async function readBack(
  fields: readonly Field[],
  relay: Connection,
  lookups: Lookups,
  now: number,
): Promise<Finding> {
  const wanted = fields.filter((field) => field.state !== WAY_POINTER_STATE && !isForgotten(field, now));
  const findings = await Promise.all(
    wanted.map(async (field): Promise<Finding> => {
      const { soul, key, state } = field;
      const lookup = Object.assign(lookups.open(relay, 'answer'), { heard: new Map<string, number>() });
      relay.transport.send({ '#': lookup.id, get: { '#': soul, '.': key } });
      const answer = await lookups.within(lookup, PATIENCE_MS);
      if ((lookup.heard.get(key) ?? -Infinity) >= state) return 'held';
      return answer && !answer.err && isCertified(field) ? 'dropped' : 'unknown';
    }),
  );
  return findings.includes('dropped') ? 'dropped' : findings.includes('unknown') ? 'unknown' : 'held';
}
