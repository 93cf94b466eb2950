/** Where in a store the entries lie that an erasure closes. Finding them takes time in proportion to their number. */
import { KEPT_PREFIX } from '../../peer/wire/graph';
import { keptSoul } from '../../peer/writes/kept';
import { plainValue } from '../../pipeline/envelope';
import { erasedLocation } from '../../pipeline/erasing/erasures';
import { ownerOf } from '../../policy/location';
import { textOf } from '../../support/json';
import { LEADS_SOUL, straysWithin, targetOf } from '../leads';
import type { Address, Store } from '../stores/store';
import { entriesAt, fieldsIn, nodesIn, type Pages } from './removal';

/** The start of the souls that keep values for a run of souls, or for a run of one node's keys. */
function keptPrefix(...names: [souls: string] | [soul: string, keys: string]): string {
  return KEPT_PREFIX + JSON.stringify(names).slice(0, -'"]'.length);
}

/** Some places, with the values that are kept behind them. */
export async function* placesWithKept(store: Store, places: readonly Address[]): Pages {
  for (const place of places) {
    yield* fieldsIn(store, keptSoul(place));
    yield await entriesAt(store, [place]);
  }
}

async function* keysFrom(store: Store, soul: string, prefix: string): Pages {
  yield* fieldsIn(store, soul, { prefix });
  yield* nodesIn(store, { prefix: keptPrefix(soul, prefix) });
}

/** Only the account's own field names its alias, so the pointer has to go before that field does. */
async function* aliasPointer(store: Store, account: string): Pages {
  const [field] = await entriesAt(store, [{ soul: account, key: 'alias' }]);
  const alias = field && plainValue(field.value);
  const name = typeof alias === 'number' ? String(alias) : textOf(alias);
  if (name) yield await entriesAt(store, [{ soul: `~@${name}`, key: account }]);
}

/** The pages have all that the erasure closes, and a few entries that it does not, such as itself. */
export async function* regionsOf(store: Store, erasure: Address): Pages {
  const owner = ownerOf(erasure.soul)!;
  const location = erasedLocation(erasure);
  const segments = location ? location.split('/') : [];
  const nodeAt = (depth: number): string => [`~${owner}`, ...segments.slice(0, depth)].join('/');
  const node = nodeAt(segments.length);

  if (!location) yield* aliasPointer(store, node);
  yield* keysFrom(store, node, '');
  yield* nodesIn(store, { prefix: `${node}/` });
  yield* nodesIn(store, { prefix: keptPrefix(`${node}/`) });
  yield* fieldsIn(store, keptSoul(erasure));
  // A key with slashes lies in a higher node than its location says.
  for (let depth = 0; depth < segments.length; depth++) {
    const [soul, key] = [nodeAt(depth), segments.slice(depth).join('/')];
    if (soul !== erasure.soul || key !== erasure.key) yield* placesWithKept(store, [{ soul, key }]);
    yield* keysFrom(store, soul, `${key}/`);
  }
  for await (const leads of fieldsIn(store, LEADS_SOUL, straysWithin(owner, location))) {
    yield* placesWithKept(
      store,
      leads.flatMap((lead) => targetOf(lead) ?? []),
    );
    yield leads;
  }
}
