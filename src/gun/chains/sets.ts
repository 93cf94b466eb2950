/**
 * Adding to a set. An object's soul lies below the set's node, where the set's rules and protection cover it, and is
 * its key. So it can be named only once the pointers to the set have been followed.
 */
import { pointerOf } from '../../pipeline/field';
import { ITEM_MARK, locate, naturalSoul, ownerOf } from '../../policy/location';
import { andThen, type Awaitable } from '../../support/async';
import { isRecord } from '../../support/json';
import type { Chain, ChainState } from '../internals';
import { copyOf, descend, isPlain, named, nest } from './put-data';
import { chainsAlong, lookUp, soulAt, soulOf, type Held } from './souls';
import { keysOf, targetOf } from './target';
import type { LateData } from './turns';

/** One entry of a set, as it would be in the node `set`. */
export type Entry = (set: string) => { key: string; value: unknown };

/** The key that suits the certificate's rules in the node `set`, made from `name`, or else from `otherName`. */
export type FitKey = (set: string, name: string, otherName?: () => string) => string;

/** The key that an entry gets in the end, which may take a hash. */
export type FinalKey = (set: string, key: string, value: unknown) => Awaitable<string>;

/** How many follow the time in an id. Few, because a stock relay makes file names of souls and keys. */
const RANDOM_CHARACTERS = 7;

/** Items whose key may yet change, each with the writes that wait for it. */
const unplaced = new WeakMap<ChainState, (() => void)[]>();

/** For each chain that `set` returned, its set and its item. A read that began before their put can still find nothing. */
const added = new WeakMap<ChainState, { set: string; soul?: string }>();

/** The soul of `base`, then that of the node at each step, given what the steps were found to hold. */
export function soulsAlong(base: Chain, steps: ChainState[], held: Held[]): string[] {
  const souls = [base._.soul!];
  steps.forEach((step, depth) => {
    const [parent, found, item] = [souls[depth]!, held[depth], added.get(step)];
    souls.push(soulAt(parent, step.get!, found === undefined && item?.set === parent ? item.soul : found));
  });
  return souls;
}

/** Whether a chain came from `set`, and GUN has yet to follow its pointer. */
export const isNewItem = (step: ChainState): boolean =>
  unplaced.has(step) || (!step.link && Boolean(added.get(step)?.soul));

export const hasUnplaced = (steps: ChainState[]): boolean => steps.some((step) => unplaced.has(step));

/** Calls back with the keys of a path, once they are final. */
export function whenPlaced(steps: ChainState[], then: (keys: string[]) => void): void {
  const waiting = steps.map((step) => unplaced.get(step)).find(Boolean);
  if (waiting) waiting.push(() => whenPlaced(steps, then));
  else then(keysOf(steps));
}

/** Adds to a key those of the public keys in `wanted` that its location lacks, for the sake of `+` rules. */
export function keyWith(wanted: string[], set: string, name: string): string {
  if (!ownerOf(set)) return name;
  return wanted.reduce((key, pub) => (locate(set, key).full.includes(pub) ? key : `${key}@${pub}`), name);
}

/** The soul of a pointer, or of a node. */
function soulIn(value: unknown): string | undefined {
  return pointerOf(isRecord(value) && isRecord(value._) ? { '#': value._['#'] } : value);
}

/** A pointer's key is its soul, or an id where a `path` rule wants one segment and the soul has slashes. */
function pointerEntry(chain: Chain, soul: string, fit: FitKey): Entry {
  let id: string | undefined;
  const newId = (): string => (id ??= chain._.root.opt.uuid(RANDOM_CHARACTERS));
  return (set) => ({ key: fit(set, soul, newId), value: { '#': soul } });
}

/** The entry for anything but a chain. */
export function entryFor(chain: Chain, item: unknown, fit: FitKey): Entry {
  const target = soulIn(item);
  if (target) return pointerEntry(chain, target, fit);
  const { opt } = chain._.root;
  if (!isPlain(item)) {
    const id = opt.uuid(RANDOM_CHARACTERS);
    return (set) => ({ key: fit(set, id), value: item });
  }
  const copy = copyOf(item);
  const [id, stockSoul] = [opt.uuid(RANDOM_CHARACTERS) + ITEM_MARK, chain.back('opt.uuid')()];
  return (set) => {
    const soul = ownerOf(set) ? fit(set, `${set}/${id}`) : stockSoul;
    return { key: soul, value: named(copy, descend(copy, soul, naturalSoul)) };
  };
}

/** The data that puts an entry into the set at the end of `steps`. */
function adding(base: Chain, steps: ChainState[], entry: Entry, finalKey: FinalKey): LateData {
  return (turn, give) =>
    whenPlaced(steps, (keys) =>
      lookUp(chainsAlong(base, keys), turn, (held) => {
        const souls = soulsAlong(base, steps, held);
        const { key, value } = entry(souls.at(-1)!);
        void andThen(finalKey(souls.at(-1)!, key, value), (last) =>
          give(nest([...keys, last], value, souls)),
        );
      }),
    );
}

/** The data that adds a pointer to the node of the chain `item` to a set. It is `undefined`, and so invalid, if there is none. */
export function pointingTo(
  base: Chain,
  steps: ChainState[],
  item: Chain,
  fit: FitKey,
  finalKey: FinalKey,
): LateData {
  return (turn, give) => {
    const point = (soul: Held): void =>
      soul ? adding(base, steps, pointerEntry(base, soul, fit), finalKey)(turn, give) : give(undefined);
    whenPlaced(targetOf(item).steps, () => {
      const known = item._.link ?? added.get(item._)?.soul;
      if (known) point(known);
      else soulOf(item, turn, point);
    });
  };
}

/** Moves a chain, with its listeners and the chains below it, to another key of its parent. */
function rekey(at: ChainState, key: string): void {
  if (at.get === key) return;
  const siblings = at.back!.next!;
  delete siblings[at.get!];
  siblings[key] = at;
  at.get = at.has = key;
}

/**
 * Adds an entry through `put`, and returns its chain. `set` must return that at once, so it starts at the key that the
 * pointers known so far suggest, and moves if the set turns out to lie elsewhere.
 */
export function addEntry(
  set: Chain,
  base: Chain,
  steps: ChainState[],
  entry: Entry,
  finalKey: FinalKey,
  put: (data: LateData) => void,
): Chain {
  const known = steps.map((step) => step.link ?? undefined);
  const item = set.get(entry(soulsAlong(base, steps, known).at(-1)!).key);
  const waiting: (() => void)[] = [];
  unplaced.set(item._, waiting);
  const placing: FinalKey = (soul, key, value) =>
    andThen(finalKey(soul, key, value), (last) => {
      rekey(item._, last);
      added.set(item._, { set: soul, soul: soulIn(value) });
      return last;
    });
  put((turn, give) =>
    adding(
      base,
      steps,
      entry,
      placing,
    )(turn, (data) => {
      unplaced.delete(item._);
      give(data);
      for (const resume of waiting) resume();
    }),
  );
  return item;
}
