/** Makes an erasure take effect in GUN: it takes its place, and all that it closes leaves memory, chains and storage. */
import type { Holdings, Shelf } from '../../peer/host';
import { isSameWrite, readGraph, toGraph } from '../../peer/wire/graph';
import type { Graph } from '../../peer/wire/message';
import { isErasure } from '../../pipeline/envelope';
import { erasedError, erasureOver } from '../../pipeline/erasing/erasures';
import type { Address } from '../../pipeline/erasing/places';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import { report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isRecord } from '../../support/json';
import { mergeListener } from '../install/listeners';
import type { Context, FieldMessage, Root } from '../internals';
import { Junction } from '../junctions';
import { setField } from '../storage/local-disk';
import type { GunRetractor } from '../storage/retractor';
import type { Storage } from '../storage/storage';
import { isInUsualPlace, MemoryIndex } from './memory-index';
import type { StorageSweeps } from './storage-sweeps';
import type { StoredErasures } from './stored-erasures';

/** Fields that leave memory before other work gets a turn. */
const TURN = 1024;

export class Erasures {
  /** A field has left memory for good. */
  readonly onDropped = new Hook<[Field]>();
  /** The field whose fate another one shares. The assembly for Node says so of kept values. */
  subjectOf = (field: Field): Field => field;
  readonly #index: MemoryIndex;
  #hasAny = false;
  /** The erasures that other tabs have yet to be told of. */
  readonly #untold: Field[] = [];
  /** Those that come as if from storage, which may still have something below them. */
  readonly #offered = new Set<Field['value']>();

  constructor(
    private readonly root: Root,
    private readonly memory: Holdings,
    private readonly storage: Storage,
    private readonly retractor: GunRetractor,
    private readonly shelf: Shelf,
    readonly stored: StoredErasures,
    readonly sweeps: StorageSweeps,
  ) {
    this.#index = new MemoryIndex(memory);
    storage.isClosed = (field) => this.over(field) !== undefined;
    const gate = new Junction(mergeListener(root));
    gate.handle = (message) => this.#beforeMerge(message, () => gate.pass(message));
  }

  /** The erasure in memory that closes a field's place. */
  over(field: Field): Field | undefined {
    return this.#hasAny ? erasureOver(this.subjectOf(field), this.memory) : undefined;
  }

  /** Call it once storage has started. */
  start(): void {
    if (!this.storage.exists) return;
    this.shelf.tabs?.listen((news) => {
      if (isRecord(news) && news.erasures)
        for (const erasure of readGraph(news.erasures).fields) void this.offer(erasure);
    });
    // A failure shows in the first put that needs the list.
    Promise.resolve()
      .then(() => this.stored.recall())
      .then(() => this.sweeps.resume())
      .catch(() => {});
  }

  /** Hears of each field that GUN has merged, before storage does. */
  observe(field: Field, context?: Context): void {
    this.#index.add(field, this.subjectOf(field));
    if (!isErasure(field) || !this.storage.exists) return;
    // localStorage keeps only the nodes that have a chain.
    this.root.$.get(field.soul);
    const isUnlisted = this.stored.list(field);
    const isNews = !context?.rad && context?.judged?.has(field.value);
    if (this.#offered.delete(field.value) || isNews || isUnlisted) this.sweeps.add(field);
    if (isNews && this.#untold.push(field) === 1)
      queueMicrotask(() => this.shelf.tabs?.tell({ erasures: toGraph(this.#untold.splice(0)) }));
  }

  /** Takes an erasure from another tab, or from the journal. It is judged as storage's. */
  async offer(erasure: Field): Promise<void> {
    if (isSameWrite(erasure, this.memory.fieldAt(erasure.soul, erasure.key))) return;
    this.#offered.add(erasure.value);
    await this.storage.offer(erasure, 'answer');
  }

  /** Storage has answered with a graph, of which `admitted` have passed. What it should not have had is swept now. */
  hearStorage(graph: Graph | undefined, admitted: readonly Field[]): void {
    // An answer from memory counts as storage's, even where there is none.
    if (!this.storage.exists) return;
    // What is read for another peer does not enter memory.
    for (const erasure of admitted.filter(isErasure))
      if (this.stored.list(erasure)) this.#sweepAfterLoad(erasure);
    if (!this.#hasAny) return;
    const met = new Set<string>();
    for (const field of readGraph(graph).fields) {
      const erasure = this.over(field);
      if (!erasure) continue;
      this.sweeps.addEntry(field);
      if (met.size < met.add(erasure.value as string).size) this.sweeps.add(erasure);
    }
  }

  #sweepAfterLoad(erasure: Address): void {
    this.storage.loadErasure(erasure.soul, erasure.key).then(() => this.sweeps.add(erasure), report);
  }

  #beforeMerge({ '#': id, put }: FieldMessage, merge: () => void): void {
    const field = { soul: put['#'], key: put['.'], state: put['>'], value: put[':'] };
    // GUN merges a large message in turns, and an erasure may have entered since its fields were judged.
    const closer = this.over(field);
    if (closer) {
      const { message: err, code } = erasedError(closer);
      return void this.root.on('in', { '@': id, err, code });
    }
    const held = isErasure(field) && (this.memory.fieldAt(field.soul, field.key) ?? null);
    if (held === false || (held && isErasure(held))) return merge();

    // The place is closed from here on, but its listeners hear last: those below a pointer hear nothing once it has gone.
    if (held) this.retractor.remove(held);
    setField(this.root.graph as Graph, field);
    this.#hasAny = true;
    const turns = this.#drop(field, held);
    const takeTurn = (): void => {
      if (turns.next().done) merge();
      else setTimeout(takeTurn);
    };
    takeTurn();
  }

  *#drop(erasure: Field, replaced: Field | null): Generator<void> {
    const { memory, retractor } = this;
    let count = 0;
    for (const places of this.#index.below(erasure)) {
      const dropped: Field[] = [];
      for (const { soul, key } of places) {
        if (++count % TURN === 0) yield;
        const field = memory.fieldAt(soul, key);
        if (!field || !this.over(field)) continue;
        retractor.remove(field);
        dropped.push(field);
      }
      // A node's listeners hear only once it is empty, so they never get a part of it.
      for (const field of dropped) {
        if (++count % TURN === 0) yield;
        this.#announce(field);
      }
    }
    if (replaced) this.onDropped.call(replaced);
  }

  #announce(field: Field): void {
    const owner = ownerOf(field.soul);
    if (owner && this.storage.exists && !isInUsualPlace(field, owner)) this.sweeps.addEntry(field);
    this.onDropped.call(field);
    try {
      this.retractor.announceAbsence(field);
    } catch (thrown) {
      // A listener that throws must not keep the rest in memory.
      report(thrown);
    }
    this.retractor.stopFollowing(field);
  }
}
