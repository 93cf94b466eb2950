/** How GUN's storage says where its erasures lie. The plugin looks for none that is not listed. */
import { ownerOf } from '../../policy/location';
import { KEPT_PREFIX } from '../wire/graph';

/** The private node that says in which nodes erasures lie. Earlier releases serve nothing under this prefix either. */
export const LIST = `${KEPT_PREFIX}erasures`;
/** An owner's nodes share this many keys of the list, so it stays short, and has no name that may be erased later. */
const BUCKETS = 256;

export function keyInList(soul: string): string {
  let hash = 0;
  for (let at = 0; at < soul.length; at++) hash = (hash * 31 + soul.charCodeAt(at)) % 65_521;
  return `${ownerOf(soul)} ${hash % BUCKETS}`;
}
