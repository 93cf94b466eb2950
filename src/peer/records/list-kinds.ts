/** Which nodes are groups. A flag means the opposite in a blocklist, and only certificates say which is which. */
import type { Grant } from '../../certificate/types';
import type { ListKind } from '../../pipeline/records';
import { ownerOf } from '../../policy/location';
import { detached } from '../../support/bounded-map';
import { weightOf } from './watch';
import type { WatchTable } from './watch-table';

interface List {
  kind: ListKind;
  rank: number;
  /** A certificate by which the node's own owner names it. */
  namedBy?: Grant;
  /** A certificate has named it since the last trim. */
  isUsed: boolean;
  /** Set while its entries are reviewed. */
  review?: Promise<void>;
}

/** Anyone can issue a link that names a list, so its owner's word outranks all others. Between equals, a group does. */
function rankOf(kind: ListKind, isOwnersWord: boolean): number {
  return (isOwnersWord ? 2 : 0) + (kind === 'group' ? 1 : 0);
}

export class ListKinds {
  /** Set by the assembly. Applies a node's new kind to the entries that were met before. */
  review: (soul: string) => Promise<void> | undefined = () => undefined;
  readonly #lists = new Map<string, List>();

  /** A kind is remembered for as long as its node is watched or named, and shares the watches' room. */
  constructor(private readonly table: WatchTable) {
    table.onTrimmed.add(() => this.#forgetIdle());
  }

  isGroup(soul: string): boolean {
    return this.#lists.get(soul)?.kind === 'group';
  }

  /** The certificate by which a list's own owner names it. */
  namerOf(soul: string): Grant | undefined {
    return this.#lists.get(soul)?.namedBy;
  }

  reviewOf(soul: string): Promise<void> | undefined {
    return this.#lists.get(soul)?.review;
  }

  learn(soul: string, kind: ListKind, grant?: Grant, listOf?: string): void {
    const isOwnersWord = listOf !== undefined && listOf === ownerOf(soul);
    const rank = rankOf(kind, isOwnersWord);
    const namedBy = isOwnersWord ? grant : undefined;
    const known = this.#lists.get(soul);
    if (known) known.isUsed = true;
    // The latest certificate is kept, because a pointer that led an earlier one here may have changed.
    if (known && (rank < known.rank || (rank === known.rank && namedBy === known.namedBy))) return;
    const list = Object.assign(known ?? { kind: 'blocklist', isUsed: true }, { rank, namedBy }) as List;
    if (!known) {
      this.#lists.set(detached(soul), list);
      this.table.takeRoom(weightOf(soul, namedBy?.wire));
    }
    if (list.kind === kind) return;
    list.kind = kind;
    const work = this.review(soul);
    if (!work) return;
    const review = (list.review = Promise.all([list.review, work]).then(() => undefined));
    review.then(
      () => list.review === review && (list.review = undefined),
      // It is learnt, and so reviewed, anew.
      () => this.#lists.delete(soul),
    );
  }

  #forgetIdle(): void {
    const watched = new Set(this.table.all().map(({ soul }) => soul));
    for (const [soul, list] of this.#lists) {
      if (!list.isUsed && !list.review && !watched.has(soul)) this.#lists.delete(soul);
      list.isUsed = false;
    }
  }
}
