/**
 * A lead is an entry that names a field which the sweeper could not find by its soul: one that will expire, or a stray.
 * A stray is a user's field in a soul such as `id~alice`, which does not sort with the rest of Alice's graph.
 */
import { expiryOf, NOTES_SOUL, SEPARATOR } from '../peer/wire/graph';
import { locate, ownerOf } from '../policy/location';
import type { Address, Entry, Span } from './stores/store';

/** No peer can read or write this node, and a store keeps its notes elsewhere. */
export const LEADS_SOUL = NOTES_SOUL;

const DATE_DIGITS = 16;

function dateLabel(date: number): string {
  const whole = Math.min(Math.max(Math.ceil(date), 0), Number.MAX_SAFE_INTEGER);
  return `expires ${String(whole).padStart(DATE_DIGITS, '0')}`;
}

/** It counts against the field's writer. */
function leadTo({ soul, key, writer }: Entry, label: string): Entry {
  const name = [label, soul, key].join(SEPARATOR);
  return { soul: LEADS_SOUL, key: name, state: 1, value: null, isRecord: false, writer };
}

/** The owner of a soul, if its fields are strays. */
export function strayOwnerOf(soul: string): string | undefined {
  const owner = ownerOf(soul);
  if (!owner || soul === `~${owner}`) return undefined;
  return soul.startsWith(`~${owner}/`) && soul.length > owner.length + 2 ? undefined : owner;
}

export function strayLeadOf(entry: Entry): Entry | undefined {
  const owner = strayOwnerOf(entry.soul);
  return owner ? leadTo(entry, `stray ${owner}/${locate(entry.soul, entry.key).full}/`) : undefined;
}

/** A record stays, because it still bears on other fields. */
export function expiryLeadOf(entry: Entry): Entry | undefined {
  const expiry = entry.isRecord ? Infinity : expiryOf(entry);
  return expiry < Infinity ? leadTo(entry, dateLabel(expiry)) : undefined;
}

/** What is stored with the first entry of a place. */
export function leadsOf(entry: Entry): Entry[] {
  return [strayLeadOf(entry), expiryLeadOf(entry)].filter((lead) => lead !== undefined);
}

/** The place that an entry leads to, if it is a lead. */
export function targetOf(entry: Address): Address | undefined {
  if (entry.soul !== LEADS_SOUL) return undefined;
  const [, soul, key] = entry.key.split(SEPARATOR);
  return soul && key ? { soul, key } : undefined;
}

/** The keys of the leads to an owner's strays at a location or below it. `''` is the whole graph. */
export function straysWithin(owner: string, location: string): Span {
  return { prefix: `stray ${owner}/${location && `${location}/`}` };
}

/** The keys of the leads whose date has passed. */
export function dueBefore(now: number): Span {
  return { prefix: 'expires ', to: dateLabel(Math.floor(now)) };
}
