/** Keeps in Radisk what certified writes have replaced. */
import type { Clock, Holdings, Place } from '../../peer/host';
import { fieldsOf } from '../../peer/held';
import type { Settings } from '../../peer/options';
import { outranks } from '../../peer/writes/admitted';
import {
  bearsOnKept,
  hasExpired,
  isChangeOfMind,
  keeping,
  keptAfter,
  keptIn,
  keptSoul,
  versionOf,
  versionsIn,
  type Version,
} from '../../peer/writes/kept';
import type { Field } from '../../pipeline/field';
import type { Pipeline } from '../../pipeline/pipeline';
import { ownerOf } from '../../policy/location';
import { report } from '../../support/errors';
import type { Merger } from '../puts/merger';

export class KeptValues {
  /** The latest change to each node of kept values. They take turns, because each reads the node first. */
  readonly #turns = new Map<string, Promise<void>>();
  /** The nodes that memory has whole. */
  readonly #loaded = new WeakSet<object>();

  constructor(
    private readonly memory: Holdings,
    private readonly merger: Merger,
    private readonly pipeline: Pipeline,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'keepReplaced'>,
  ) {}

  /** Newest first. */
  async at(place: Required<Place>): Promise<Version[]> {
    const soul = keptSoul(place);
    await this.#turns.get(soul);
    return versionsIn(await this.#read(soul), this.clock.now(), this.settings.keepReplaced);
  }

  /** A field has met the one that is stored in its place, which may be hidden, or the one that is shown there. */
  meet(arrived: Field, held: Field, where: 'stored' | 'shown'): void {
    const [a, b] = [versionOf(arrived), versionOf(held)];
    if (!a || !b) return;
    const [winner, loser] = outranks(a, b) ? [a, b] : [b, a];
    const mayBeRevoked = where === 'stored' && winner === b && winner.writer !== ownerOf(winner.soul);
    if (!bearsOnKept(winner, loser, mayBeRevoked)) return;
    const soul = keptSoul(winner);
    const turn = (this.#turns.get(soul) ?? Promise.resolve())
      .then(() => this.#keep(soul, winner, loser, winner === a))
      .catch(report);
    this.#turns.set(soul, turn);
    void turn.then(() => this.#turns.get(soul) === turn && this.#turns.delete(soul));
  }

  async #keep(soul: string, winner: Version, loser: Version, isWinnerNew: boolean): Promise<void> {
    const isOwnValue = winner.writer === loser.writer && !isChangeOfMind(winner, loser);
    if (isOwnValue && !(await this.#isRevoked(winner))) return;
    const { keepReplaced } = this.settings;
    const fields = await this.#read(soul);
    const now = this.clock.now();
    const kept = new Map(
      fields.flatMap((field) => (keptIn(field) ? [[field.key, keptIn(field)!] as const] : [])),
    );
    const changes = keptAfter(winner, loser, kept, keepReplaced, isWinnerNew);
    for (const field of fields)
      if (kept.has(field.key) && !changes.has(field.key) && hasExpired(field, now, keepReplaced))
        changes.set(field.key, undefined);
    // Each entry must win against the one before it, whatever the clock has done since.
    const dateFor = (key: string): number => Math.max(now, (this.memory.stateOf(soul, key) ?? 0) + 0.01);
    const entries = Array.from(changes, ([key, version]) =>
      version ? keeping(version, dateFor(key)) : { soul, key, state: dateFor(key), value: null },
    );
    await this.merger.merge(entries, 'elsewhere');
  }

  async #read(soul: string): Promise<Field[]> {
    const known = this.memory.nodeOf(soul);
    if (!known || !this.#loaded.has(known)) await this.memory.load({ soul });
    const node = this.memory.nodeOf(soul);
    if (node) this.#loaded.add(node);
    return fieldsOf(this.memory, { soul });
  }

  async #isRevoked(field: Field): Promise<boolean> {
    const terms = { now: Infinity, origin: { source: 'storage', carrier: 'answer' } } as const;
    const judgement = await this.pipeline.judge(field, ownerOf(field.soul)!, terms);
    return !judgement.ok && judgement.error.code === 'revoked';
  }
}
