/** Names the nodes of a put. GUN, left to itself, would send a put on a set's item to the wrong place, and lose some others. */
import { isItemId, ownerOf } from '../../policy/location';
import type { Chain, ChainState } from '../internals';
import { copyOf, descend, isChain, isPlain, named, nest, type Copy, type Data } from './put-data';
import { hasUnplaced, isNewItem, keyWith, soulsAlong, whenPlaced } from './sets';
import { chainsAlong, lookUp, soulAt } from './souls';
import { keysOf, targetOf, type Target } from './target';
import type { LateData, Turn } from './turns';

/** A key that GUN generated: the time in base 36, seven random characters, and any keys that a `+` rule wanted. */
const GENERATED_KEY = /^([\da-z]{8})[\da-z]*[\dA-Za-z]{7}(@[\w.-]+)*$/;
const YEAR = 365 * 86_400_000;

/** Version 0.1 keyed a certificant's item by the last segment of its soul. A key that a program chose is no such item. */
function shortKeyOf(soul: string): string | undefined {
  const key = soul.slice(soul.lastIndexOf('/') + 1);
  const made = parseInt(GENERATED_KEY.exec(key)?.[1] ?? '', 36);
  return ownerOf(soul) && made > Date.UTC(2020) && made < Date.now() + YEAR ? key : undefined;
}

/** The keys other than its soul under which the node `set` may hold an item. */
function otherKeys(set: string, soul: string, wanted: string[]): string[] {
  const short = shortKeyOf(soul);
  const keys = [short && soul === `${set}/${short}` ? short : soul, keyWith(wanted, set, soul)];
  return keys.filter((key) => key !== soul);
}

/** The data that writes `fields` to the set at the end of `steps`, with each `null` at the key that holds its item. */
function removing(base: Chain, steps: ChainState[], fields: Data, wanted: string[]): LateData {
  return (turn, give) =>
    whenPlaced(steps, (keys) => {
      const chains = chainsAlong(base, keys);
      lookUp(chains, turn, (pointers) => {
        const set = soulsAlong(base, steps, pointers).at(-1)!;
        const moves = Object.keys(fields)
          .filter((soul) => fields[soul] === null)
          .flatMap((soul) => otherKeys(set, soul, wanted).map((key) => ({ soul, key })));
        const asked = moves.flatMap(({ soul, key }) => [soul, key]);
        const node = chains.at(-1) ?? base;
        const places = asked.map((key) => node.get(key));
        lookUp(places, turn, (held) => {
          const holds = (key: string): unknown => held[asked.indexOf(key)];
          for (const { soul, key } of moves) {
            if (holds(key) !== soul) continue;
            fields[key] = null;
            // A `+` rule may cover the other key alone.
            if (!holds(soul) || key.startsWith(`${soul}@`)) delete fields[soul];
          }
          editing(base, steps, fields)(turn, give);
        });
      });
    });
}

/**
 * The data for a put, with every soul settled. On or below an item, GUN would name a new node after the item's
 * key, which repeats the set's soul. If the item's pointer cannot be read, as in a drop box, it would replace the item.
 */
export function editing(base: Chain, steps: ChainState[], data: unknown): LateData {
  const copy = copyOf(data);
  const naming: LateData = (turn, give) =>
    whenPlaced(steps, (keys) => {
      const path = chainsAlong(base, keys);
      const inner = descend(copy, path.at(-1) ?? base, (chain, key) => chain.get(key));
      const outer = path.slice(0, -1);
      lookUp([...outer, ...inner], turn, (held) => {
        const souls = soulsAlong(base, steps, held);
        const below = descend(copy, souls.at(-1)!, (soul, key, at) =>
          soulAt(soul, key, held[outer.length + at]),
        );
        give(nest(keys, named(copy, below), souls));
      });
    });
  // A chain in place of a whole node is no pointer.
  if (!steps.length && isChain(data)) return naming;
  return (turn, give) => replaceChains(copy, turn, () => naming(turn, give));
}

/** Replaces each chain in a copy with a pointer to its node, if it lies in a user's graph. GUN reads the others. */
function replaceChains(copy: Copy, turn: Turn, done: () => void): void {
  let open = 1;
  const close = (): void => (--open ? undefined : done());
  const replace = (value: unknown, set: (pointer: Data) => void): void => {
    const { base, steps = [], owner } = isChain(value) ? targetOf(value) : ({} as Partial<Target>);
    if (!base || !owner || base._.root !== turn.root) return;
    open++;
    whenPlaced(steps, (keys) =>
      lookUp(chainsAlong(base, keys), turn, (held) => {
        set({ '#': soulsAlong(base, steps, held).at(-1) });
        close();
      }),
    );
  };
  replace(copy.value, (pointer) => (copy.value = pointer));
  for (const { node } of copy.nodes)
    for (const [key, value] of Object.entries(node)) replace(value, (pointer) => (node[key] = pointer));
  close();
}

/** Whether a key looks like the soul of an item that `set` made. */
const isItemKey = (key: string): boolean => isItemId(key.slice(key.lastIndexOf('/') + 1));

/** The set and the fields of a put that may remove an item whose key is not its soul. */
function removalIn(
  steps: ChainState[],
  data: unknown,
  wanted: () => string[],
): [ChainState[], Data] | undefined {
  const last = steps.at(-1);
  const byKey = data === null && last && !hasUnplaced([last]);
  const [set, fields] = byKey ? [steps.slice(0, -1), { [last.get!]: null }] : [steps, data];
  if (!isPlain(fields)) return undefined;
  const removed = Object.keys(fields).filter((soul) => fields[soul] === null);
  return removed.some(shortKeyOf) || (removed.length && wanted().length) ? [set, { ...fields }] : undefined;
}

/** The data to put on the base chain in place of `data`, if this put needs that. */
export function lateData(
  base: Chain,
  steps: ChainState[],
  data: unknown,
  wanted: () => string[],
): LateData | undefined {
  const removal = removalIn(steps, data, wanted);
  if (removal) return removing(base, ...removal, wanted());
  const keys = [...keysOf(steps), ...(isPlain(data) ? Object.keys(data) : [])];
  const isGunsOwn = !ownerOf(base._.soul!) && !steps.some(isNewItem) && !keys.some(isItemKey);
  return isGunsOwn ? undefined : editing(base, steps, data);
}
