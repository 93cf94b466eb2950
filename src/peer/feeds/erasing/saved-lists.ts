/** Knows which lists a device has saved items of, and takes what is erased out of them, open or not. */
import { erasureOver } from '../../../pipeline/erasing/erasures';
import type { Field } from '../../../pipeline/field';
import type { Clock, Held } from '../../host';
import { nameOf } from '../../records/watch';
import { ownKeyOf, parentOf } from '../keys';
import type { PackedField, PackedItem } from '../packing';
import type { FeedHost, FeedStore } from '../types';
import { isListErased } from './closed';

/** Certificates lie beside a list's items, under a name that no soul has. */
export const certificatesOf = (list: string): string => `\x1b${list}`;

/** The souls of all saved lists, and of those with an item that is not self-contained. Each is its own key and text. */
export const LISTS = '\x1b';
export const LINKING_LISTS = '\x1b\x1b';

/** Erasures often come in numbers, and those of this long share a sweep. */
const GATHER_MS = 20;
const MAX_COUNT = 2 ** 32 - 1;

export class SavedLists {
  #waiting = new Map<string, Field>();

  constructor(
    private readonly host: FeedHost,
    private readonly clock: Clock,
  ) {}

  hearErasure(erasure: Field): void {
    const store = this.host.store();
    if (!store) return;
    if (!this.#waiting.size)
      this.clock.after(GATHER_MS, () => {
        const erasures = this.#waiting;
        this.#waiting = new Map();
        // A store that fails is swept again when the erasure is next read, as after a restart.
        sweep(store, erasures).catch(() => undefined);
      });
    this.#waiting.set(nameOf(erasure), erasure);
  }
}

async function sweep(store: FeedStore, erasures: Map<string, Field>): Promise<void> {
  const held = { fieldAt: (soul: string, key: string) => erasures.get(nameOf({ soul, key })) };
  const [lists, linking] = await Promise.all(
    [LISTS, LINKING_LISTS].map(
      async (name) => new Set(await store.range(name, { reverse: false }, MAX_COUNT)),
    ),
  );
  // An erasure in a list takes an item, and one in an item's node takes a field.
  const keys = new Map([...lists!].map((list) => [list, new Set<string>()]));
  for (const { soul, key } of erasures.values()) {
    keys.get(soul)?.add(key);
    keys.get(parentOf(soul))?.add(ownKeyOf(soul));
  }
  const sweeping = [...keys].map(async ([list, own]) => {
    if (isListErased(list, held)) return drop(store, list);
    const change = (text: string): string | undefined => withoutErased(text, list, held);
    if (linking!.has(list)) await store.revise(list, undefined, change);
    else if (own.size) await store.revise(list, [...own], change);
  });
  await Promise.all(sweeping);
}

/** The list's name goes last, so that a sweep which was cut short can find it again. */
async function drop(store: FeedStore, list: string): Promise<void> {
  const nothing = (): undefined => undefined;
  await Promise.all([list, certificatesOf(list)].map((name) => store.revise(name, undefined, nothing)));
  for (const name of [LINKING_LISTS, LISTS]) await store.revise(name, [list], nothing);
}

function withoutErased(text: string, list: string, held: Pick<Held, 'fieldAt'>): string | undefined {
  const isErased = (soul: string, [key, state, value]: PackedField): boolean =>
    erasureOver({ soul, key, state, value }, held) !== undefined;
  try {
    const [entry, soul, ...fields] = JSON.parse(text) as PackedItem;
    if (isErased(list, entry)) return undefined;
    const kept = fields.filter((field) => !isErased(soul!, field));
    return kept.length < fields.length ? JSON.stringify([entry, soul, ...kept]) : text;
  } catch {
    // Nobody can say what a damaged record holds.
    return undefined;
  }
}
