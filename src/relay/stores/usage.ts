/** How stored bytes are counted, and against whom. */
import { guardianOf } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import type { Account, Entry } from './store';

/** The UTF-8 bytes of a field's soul, key and value. A value that is not a string counts as its JSON. */
export function bytesOf({ soul, key, value }: Pick<Field, 'soul' | 'key' | 'value'>): number {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return Buffer.byteLength(soul) + Buffer.byteLength(key) + Buffer.byteLength(text);
}

export function totalBytesOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + bytesOf(entry), 0);
}

export function accountsOf({ soul, writer }: Pick<Entry, 'soul' | 'writer'>): Account[] {
  if (writer === undefined) return ['public'];
  // A kept value's soul names the owner too.
  const owner = guardianOf(soul) ?? ownerOf(soul);
  return owner === undefined ? [`writer ${writer}`] : [`writer ${writer}`, `owner ${owner}`];
}

/** By how much each account grows or shrinks when some entries replace others. */
export function usageChanges(
  entries: readonly Entry[],
  replaced: readonly (Entry | undefined)[],
): Map<Account, number> {
  const changes = new Map<Account, number>();
  const count = (entry: Entry, sign: number): void => {
    const bytes = sign * bytesOf(entry);
    for (const account of accountsOf(entry)) changes.set(account, (changes.get(account) ?? 0) + bytes);
  };
  for (const entry of entries) count(entry, 1);
  for (const entry of replaced) if (entry) count(entry, -1);
  return changes;
}
