/** Puts an instance's `put` listeners in the order that the guard relies on: SEA's check, GUN's merge, the plugin, storage. */
import { unrecognised, type FieldMessage, type GunModule, type Listener, type Root } from '../internals';
import { listenersOf } from '../junctions';

/** Nothing else tells SEA's `opt` listener from the others. Minifiers keep these names. */
const SEA_SETUP = /\.sea\s*=\s*\{\s*own\b/;

const putListeners = (root: Root): Listener<FieldMessage>[] => listenersOf(root, 'put');

/** GUN's merge, until the instance is guarded. SEA's check, which has its parts hanging on it, is also bound to the root. */
export function mergeListener(root: Root): Listener<FieldMessage> {
  return putListeners(root).find(({ as, next }) => as === root && !('pub' in next)) ?? unrecognised('merge');
}

/** Runs `add`, and moves the `put` listeners that it adds from the end of the list to one side of GUN's merge. */
export function addingBesideMerge<T>(root: Root, side: 'before' | 'after', add: () => T): T {
  const [merge, last] = [mergeListener(root), putListeners(root).at(-1)!];
  const result = add();
  const order = putListeners(root);
  const end = order.at(-1)!.to;
  const added = order.splice(order.indexOf(last) + 1);
  order.splice(order.indexOf(merge) + (side === 'after' ? 1 : 0), 0, ...added);

  const list: { to?: unknown; last?: unknown } = root.tag.put!;
  let previous: { to?: unknown } = list;
  for (const listener of order) {
    listener.back = previous;
    previous.to = listener;
    previous = listener;
  }
  previous.to = end;
  list.last = previous;
  return result;
}

/** SEA misses an instance that was made before it loaded, or whose `opt` event an earlier listener kept to itself. */
export function ensureSeaCheck(Gun: GunModule, root: Root): void {
  if (root.sea) return;
  const setup = listenersOf<Root>(Gun, 'opt').find(({ next }) => SEA_SETUP.test(String(next)));
  if (!setup) unrecognised('SEA check');
  const alone = { to: { next: () => undefined } } as unknown as Listener<Root>;
  addingBesideMerge(root, 'before', () => setup.next.call(alone, root));
}
