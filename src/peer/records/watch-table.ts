/** The table of watches. Its size bounds the idle ones only: a watch that anything relies on stays. */
import { Hook } from '../../support/hook';
import { TABLE_SIZES } from '../../support/table-sizes';
import type { Clock } from '../host';
import { nameOf, weightOf, type Watch } from './watch';

/** A trim leaves this share of the table, so that the next one is some way off. */
const SHARE_KEPT = 3 / 4;

export class WatchTable {
  /** Idle watches are about to end. Whoever relies on one uses it now. */
  readonly onTrimming = new Hook();
  /** The same, for whoever relies on some watches only while others stay. */
  readonly onFollowingUses = new Hook<[isKept: (watch: Watch) => boolean]>();
  readonly onTrimmed = new Hook();
  readonly onEnded = new Hook<[name: string, watch: Watch]>();
  readonly #size = TABLE_SIZES.watches;
  readonly #watches = new Map<string, Watch>();
  /** The steps that are under way, oldest first. */
  readonly #holds = new Set<{ since: number }>();
  #uses = 0;
  /** The weight that may be added before the next trim. */
  #room = this.#size;
  #isTrimDue = false;

  constructor(private readonly clock: Clock) {}

  get size(): number {
    return this.#watches.size;
  }

  all(): Watch[] {
    return [...this.#watches.values()];
  }

  /** Looking at a watch is no use of it. */
  get(name: string): Watch | undefined {
    return this.#watches.get(name);
  }

  use(watch: Watch): Watch {
    watch.usedAt = ++this.#uses;
    return watch;
  }

  /** Keeps every watch that is used from now on, until the returned function is called. */
  hold(): () => void {
    const hold = { since: this.#uses + 1 };
    this.#holds.add(hold);
    return () => void this.#holds.delete(hold);
  }

  add(watch: Watch): Watch {
    const name = nameOf(watch);
    this.#watches.set(name, watch);
    this.takeRoom(weightOf(name));
    return this.use(watch);
  }

  /** The trim comes in a later turn, so that no watch ends between its loading and its reading. */
  takeRoom(weight: number): void {
    if ((this.#room -= weight) >= 0 || this.#isTrimDue) return;
    this.#isTrimDue = true;
    this.clock.soon(() => this.#trim());
  }

  end(watch: Watch): void {
    if (watch.isEnded) return;
    const name = nameOf(watch);
    watch.isEnded = true;
    this.#watches.delete(name);
    this.onEnded.call(name, watch);
  }

  #trim(): void {
    const newestFirst = this.all().sort((a, b) => b.usedAt - a.usedAt);
    let room = SHARE_KEPT * this.#size;
    const firstSurplus = newestFirst.find((watch) => (room -= weightOfWatch(watch)) < 0);
    const [oldestHold] = this.#holds;
    const since = Math.min((firstSurplus?.usedAt ?? 0) + 1, oldestHold?.since ?? Infinity);
    const isKept = ({ usedAt }: Watch): boolean => usedAt >= since;
    for (const watch of newestFirst) if (watch.loading ?? watch.settling) this.use(watch);
    this.onTrimming.call();
    this.onFollowingUses.call(isKept);
    for (const watch of newestFirst) if (!isKept(watch)) this.end(watch);
    this.onTrimmed.call();
    const weight = this.all().reduce((sum, watch) => sum + weightOfWatch(watch), 0);
    this.#room = Math.max(this.#size, weight / SHARE_KEPT) - weight;
    this.#isTrimDue = false;
  }
}

function weightOfWatch({ soul, key = '', namedBy }: Watch): number {
  return weightOf(soul, key, namedBy?.wire);
}
