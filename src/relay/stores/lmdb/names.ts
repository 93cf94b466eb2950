/**
 * Names of any length, in order, although an LMDB key holds under 2,000 bytes. A name is cut into pieces, each filed
 * under the id of the one before. A piece of full length leads on to more, and a shorter one ends its name.
 * Souls start from `SOULS` and lead to their ids. A node's keys start from its id and lead to sequence numbers.
 * The keys of its erasures start from a second id, which the node gets with its first erasure.
 */
import type { Packed, Pair } from './bytes';
import type { Tables, View } from './tables';

export const SOULS = 0;

/** At three bytes a code unit, this fits a key. */
const PIECE = 600;
/** The length of `~<owner>/`, so that it is kept once for all of an owner's souls. */
const FIRST_PIECE_OF_SOUL = 89;

export const pieceLength = (parent: number): number => (parent === SOULS ? FIRST_PIECE_OF_SOUL : PIECE);

/** What a soul leads to. */
export type NodeIds = [id: number, erasuresId?: number];

export function findNode(tables: Tables, soul: string, view?: View): NodeIds | undefined {
  return findName(tables, SOULS, soul, view) as NodeIds | undefined;
}

/** The sequence number of a node's field. */
export function findKey(tables: Tables, [id, erasuresId]: NodeIds, key: string): number | undefined {
  return (findName(tables, id, key) ?? (erasuresId ? findName(tables, erasuresId, key) : undefined))?.[0];
}

/** The numbers that a name leads to. */
function findName({ names }: Tables, root: number, name: string, view?: View): number[] | undefined {
  for (let parent = root, at = 0; ;) {
    const length = pieceLength(parent);
    const piece = name.slice(at, (at += length));
    const found = names.get([parent, piece], view)?.numbers;
    if (found === undefined || piece.length < length) return found;
    parent = found[0]!;
  }
}

export function soulOf({ pieces }: Tables, id: number): string {
  let soul = '';
  for (let at = id; at !== SOULS;) {
    const { numbers, text } = pieces.get(at)!;
    soul = text + soul;
    at = numbers[0]!;
  }
  return soul;
}

interface Level {
  parent: number;
  /** The pieces above this level, joined. */
  above: string;
  /** The piece of the starting name at this level, while the walk is still on its way. */
  first?: string;
  cursor: Iterator<{ key: Pair; value: Packed }>;
}

/** Lists names from `start`, which is included. It keeps its own stack, because a writer chooses the depth. */
export function* listNames(
  { names }: Tables,
  root: number,
  start: string | undefined,
  reverse: boolean,
  view?: View,
): Generator<[string, number]> {
  const levels: Level[] = [];
  const enter = (parent: number, above: string, isOnWay: boolean): void => {
    const first = isOnWay ? start?.slice(above.length, above.length + pieceLength(parent)) : undefined;
    const from: Pair = first === undefined ? [reverse ? parent + 1 : parent, ''] : [parent, first];
    const range = names.getRange({ start: from, end: undefined, reverse, transaction: view?.transaction });
    levels.push({ parent, above, first, cursor: range[Symbol.iterator]() });
  };
  try {
    enter(root, '', true);
    for (let level; (level = levels.at(-1));) {
      const { parent, above, first, cursor } = level;
      const next = cursor.next();
      const item = next.done ? undefined : next.value;
      if (item?.key[0] === parent) {
        const piece = item.key[1];
        const number = item.value.numbers[0]!;
        if (piece.length < pieceLength(parent)) yield [above + piece, number];
        else enter(number, above + piece, piece === first);
      } else if (!(item && reverse && item.key[0] > parent)) {
        levels.pop();
        cursor.return?.();
      }
    }
  } finally {
    for (const { cursor } of levels) cursor.return?.();
  }
}
