/** Keeps storage from showing a field that was taken back: in a read that was under way, or for want of a way to delete. */
import type { Notes } from '../../peer/host';
import { NOTES_SOUL, SEPARATOR } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { orTimeout } from '../../support/async';
import { report } from '../../support/errors';
import { contextOf, type GunMessage, type Root } from '../internals';
import { listenersOf } from '../junctions';
import type { Storage } from './storage';

type Dated = Omit<Field, 'value'>;

const NOTE = 'erased';
/** Some adapters say nothing about what they lack. */
const RECALL_MS = 250;

const nameOf = ({ soul, key, state }: Dated): string => [soul, key, state].join(SEPARATOR);

export class Retracted {
  /** No cache: a name that was dropped would let its field back in. Only this device's own puts add to it. */
  readonly #names = new Set<string>();
  #recalled?: Promise<void>;
  #waiting?: Promise<unknown> | false;
  #isSaving = false;

  constructor(
    private readonly root: Root,
    private readonly storage: Storage,
    private readonly notes: Notes,
  ) {}

  add(field: Field): void {
    this.#names.add(nameOf(field));
    this.#save();
  }

  has(field: Dated): boolean {
    return this.#names.size > 0 && this.#names.has(nameOf(field));
  }

  /** Hears that a field has entered. */
  forget(field: Field): void {
    if (!this.has(field)) return;
    this.#names.delete(nameOf(field));
    this.#save();
  }

  /** A promise if an answer of storage's must wait for the list of what was retracted before the restart. */
  recalling(answer: GunMessage): Promise<unknown> | false {
    if (!answer.put || NOTES_SOUL in answer.put || contextOf(answer)?.ram) return false;
    return (this.#waiting ??=
      this.#hasOtherAdapter() && orTimeout(this.#recall(), RECALL_MS).then(() => (this.#waiting = false)));
  }

  /** Takes the retracted fields out of an answer of storage's. */
  strip(answer: GunMessage): void {
    const context = contextOf(answer);
    if (!answer.put || context?.ram || !(this.#names.size || context?.rad)) return;
    const nodes = Object.entries(answer.put).flatMap(([soul, node]) => {
      const isKept = (key: string): boolean => !this.has({ soul, key, state: node._?.['>']?.[key] ?? 0 });
      const keys = Object.keys(node ?? {});
      const kept = keys.filter(isKept);
      // Radisk gives an empty node if all its entries are retracted, and `once` would wait for ever.
      if (kept.length === 1) return [];
      const rest = kept.length < keys.length && Object.fromEntries(kept.map((key) => [key, node[key]]));
      return [[soul, rest || node]];
    });
    answer.put = nodes.length ? (Object.fromEntries(nodes) as GunMessage['put']) : undefined;
  }

  #hasOtherAdapter(): boolean {
    const known = Number(this.storage.isRadisk) + Number(this.root.opt.prefix !== undefined);
    return this.storage.exists && listenersOf(this.root, 'get').length > known;
  }

  #recall(): Promise<void> {
    return (this.#recalled ??= this.notes
      .read(NOTE)
      .then((text) => {
        for (const name of JSON.parse(text ?? '[]') as string[]) this.#names.add(name);
      })
      // An adapter that does not answer has nothing to show, either.
      .catch(() => undefined));
  }

  #save(): void {
    if (this.#isSaving || !this.#hasOtherAdapter()) return;
    this.#isSaving = true;
    this.#recall()
      .then(() => {
        this.#isSaving = false;
        this.notes.write(NOTE, JSON.stringify([...this.#names]));
      })
      .catch(report);
  }
}
