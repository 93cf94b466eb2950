/** Applies the model of a place to Radisk: it keeps what certified writes have replaced, and corrects a place's holder. */
import { fieldsOf } from '../../peer/held';
import type { Clock, Retractor, Holdings, Place } from '../../peer/host';
import type { Settings } from '../../peer/options';
import { bearsOnKept, newestFirst, outranks, replaces, settle } from '../../peer/places/model';
import { isOwners, isWay, versionOf, type Version } from '../../peer/places/versions';
import { isSameWrite } from '../../peer/wire/graph';
import { hasExpired, keeping, keptSoul, stillKeptIn } from '../../peer/writes/kept';
import type { Field } from '../../pipeline/field';
import type { Pipeline } from '../../pipeline/pipeline';
import { ownerOf } from '../../policy/location';
import { report } from '../../support/errors';
import { Hook } from '../../support/hook';
import type { Merger } from '../puts/merger';

export class KeptValues {
  /** A way has taken its place from the version that GUN's rule chose, and other peers have yet to hear. */
  readonly onCorrected = new Hook<[Field]>();
  /** The latest change to each node of kept values. They take turns, because each reads the node first. */
  readonly #turns = new Map<string, Promise<void>>();
  /** The nodes that memory has whole. */
  readonly #loaded = new WeakSet<object>();

  constructor(
    private readonly memory: Holdings,
    private readonly merger: Merger,
    private readonly retractor: Retractor,
    private readonly pipeline: Pipeline,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'keepReplaced'>,
  ) {}

  /** Newest first. */
  async at(place: Required<Place>): Promise<Version[]> {
    const soul = keptSoul(place);
    await this.#turns.get(soul);
    return [...this.#bySlot(await this.#read(soul)).values()].sort(newestFirst);
  }

  /** A field has met the one in its place, in storage or in memory. */
  meet(field: Field, present: Field): void {
    const [arrived, holder] = [versionOf(field), versionOf(present)];
    // What is cut off never enters here, so only a version that was there first can be.
    if (!arrived || !holder || !bearsOnKept(arrived, holder, (version) => version === holder)) return;
    const soul = keptSoul(holder);
    const turn = (this.#turns.get(soul) ?? Promise.resolve())
      .then(() => this.#settle(soul, arrived, holder))
      .catch(report);
    this.#turns.set(soul, turn);
    void turn.then(() => this.#turns.get(soul) === turn && this.#turns.delete(soul));
  }

  async #settle(soul: string, arrived: Version, holder: Version): Promise<void> {
    const fields = await this.#read(soul);
    const kept = this.#bySlot(fields);
    const cutOff = new Set<Version>();
    for (const version of [holder, ...kept.values()])
      if (version.writer === arrived.writer && outranks(version, arrived) && (await this.#isCutOff(version)))
        cutOff.add(version);
    const settled = settle(arrived, { holder, kept }, (version) => cutOff.has(version));

    const now = this.clock.now();
    // Each entry must win against the one before it, whatever the clock has done since.
    const dateFor = (slot: string): number => Math.max(now, (this.memory.stateOf(soul, slot) ?? 0) + 0.01);
    const entries = new Map<string, Field>();
    for (const { key, value } of fields)
      if (value !== null && !settled.kept.has(key))
        entries.set(key, { soul, key, state: dateFor(key), value: null });
    for (const [slot, version] of settled.kept) {
      if (version === kept.get(slot)) continue;
      const entry = keeping(version, slot, dateFor(slot));
      if (!hasExpired(entry, entry.state, this.settings.keepReplaced)) entries.set(slot, entry);
    }
    const stored = replaces(arrived, holder) ? arrived : holder;
    // If storage has a later version and keeps it, it offers that to memory itself, with a verdict. It may be a lapsed
    // way, and the earlier version the one to show.
    const losers = [arrived, holder].filter(
      ({ state }) => settled.holder !== stored || state >= stored.state,
    );
    await Promise.all([
      this.merger.merge([...entries.values()], 'elsewhere'),
      ...losers.map((loser) => this.#correct(loser, settled.holder, loser === stored)),
    ]);
  }

  /** GUN and Radisk each compare two versions alone, so either may have let the wrong one hold the place. */
  async #correct(loser: Version, holder: Version, isStored: boolean): Promise<void> {
    if (!isWay(holder) || isSameWrite(loser, holder)) return;
    const wasShown = isSameWrite(loser, this.memory.fieldAt(loser.soul, loser.key));
    if (wasShown || isStored) await this.retractor.replace(loser, holder, 'storage');
    if (wasShown) this.onCorrected.call(holder);
  }

  #bySlot(fields: readonly Field[]): Map<string, Version> {
    const kept = new Map<string, Version>();
    for (const field of fields) {
      const version = stillKeptIn(field, this.clock.now(), this.settings.keepReplaced);
      if (version) kept.set(field.key, version);
    }
    return kept;
  }

  async #read(soul: string): Promise<Field[]> {
    const known = this.memory.nodeOf(soul);
    if (!known || !this.#loaded.has(known)) await this.memory.load({ soul });
    const node = this.memory.nodeOf(soul);
    if (node) this.#loaded.add(node);
    return fieldsOf(this.memory, { soul });
  }

  async #isCutOff(version: Version): Promise<boolean> {
    if (isOwners(version)) return false;
    const terms = { now: Infinity, origin: { source: 'storage', carrier: 'answer' } } as const;
    const judgement = await this.pipeline.judge(version, ownerOf(version.soul)!, terms);
    return !judgement.ok && judgement.error.code === 'revoked';
  }
}
