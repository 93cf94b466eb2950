/** What erasures close of a feed's lists and items. */
import { erasureOver } from '../../../pipeline/erasing/erasures';
import type { Address } from '../../../pipeline/erasing/places';
import { isRecordSoul } from '../../../pipeline/records';
import { naturalSoul, ownerOf } from '../../../policy/location';
import type { Held } from '../../host';
import type { Item } from '../packing';

/** Whether a whole list is erased. A list of records may outlast its account, field by field. */
export function isListErased(soul: string, held: Pick<Held, 'fieldAt'>): boolean {
  return !isRecordSoul(soul) && erasureOver({ soul, key: '', state: 0, value: null }, held) !== undefined;
}

/**
 * Whether only an erasure in the item's list or node, or one above its list, can close a part of it. That is not so
 * if its node lies elsewhere, or a key has a slash.
 */
export function isSelfContained({ entry, soul, fields }: Item<Address>): boolean {
  const own = naturalSoul(entry.soul, entry.key);
  const owner = ownerOf(entry.soul);
  if (!owner) return !soul || !ownerOf(soul);
  const isChild = ({ soul: node, key }: Address): boolean =>
    !naturalSoul(node, key).includes('/', node.length + 1);
  return own.startsWith(`~${owner}/`) && (soul ?? own) === own && [entry, ...fields].every(isChild);
}
