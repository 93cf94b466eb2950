/** Takes a field back out of GUN's graph, its chains and its storage. GUN itself only ever moves on to a later value. */
import type { Retractor, Held, Place } from '../../peer/host';
import { guardianOf, isSameWrite } from '../../peer/wire/graph';
import type { WireNode } from '../../peer/wire/message';
import { plainValue } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import { Hook } from '../../support/hook';
import type { Root } from '../internals';
import type { Merger } from '../puts/merger';
import type { Retracted } from './retracted';
import type { LocalDisk } from './local-disk';
import type { Storage } from './storage';

/** A date that fails every comparison, so that chains pass its value to their listeners and cache none of it. */
const NO_DATE: unknown = Object(NaN);

export class GunRetractor implements Retractor {
  /** A field has left memory. */
  readonly onRemoved = new Hook<[Field]>();

  constructor(
    private readonly root: Root,
    private readonly memory: Held,
    private readonly merger: Merger,
    private readonly storage: Storage,
    private readonly localDisk: LocalDisk,
    private readonly retracted: Retracted,
  ) {}

  async replace(field: Field, replacement: Field | undefined, scope: 'memory' | 'storage'): Promise<void> {
    const { soul, key } = field;
    const isHeld = isSameWrite(field, this.memory.fieldAt(soul, key));
    const work = scope === 'storage' ? this.#replaceInStorage(field, replacement) : [];
    if (isHeld) {
      this.remove(field);
      // Merged as if it came from Radisk, which has had its own say above. Other adapters store it.
      if (replacement) work.push(this.merger.merge([replacement], 'storage'));
      else this.announceAbsence(field);
    } else if (scope === 'storage' && !replacement && !this.memory.fieldAt(soul, key)) {
      // A withdrawal may have hidden it in silence, and would tell listeners only after the pointer to it has gone.
      this.announceAbsence(field);
    }
    await Promise.all(work);
    this.stopFollowing(field);
    // A listener may be waiting for a field that only storage had, or that a withdrawal had hidden.
    if (isHeld || !replacement || scope !== 'storage' || !this.root.next?.[soul]) return;
    await (this.storage.exists
      ? this.storage.load(soul, key, 'answer')
      : this.storage.offer(replacement, 'answer'));
  }

  /** Takes fields out of memory in silence. Returns what tells the listeners of those that have not come back. */
  setAside(fields: Field[]): () => void {
    for (const field of fields) this.remove(field);
    return () => {
      for (const field of fields)
        if (!this.memory.fieldAt(field.soul, field.key)) this.announceAbsence(field);
    };
  }

  #replaceInStorage(field: Field, replacement: Field | undefined): Promise<void>[] {
    if (!this.storage.exists) return [];
    this.retracted.add(field);
    if (replacement) this.retracted.forget(replacement);
    return [this.storage.replaceInRadisk(field, replacement), this.localDisk.replace(field, replacement)];
  }

  /** The chains that point to a node share its chain's copy, so that is changed in place. */
  remove(field: Field): void {
    const { soul, key } = field;
    const chain = this.root.next?.[soul];
    for (const node of [this.root.graph[soul], chain?.put as WireNode | undefined]) {
      delete node?.[key];
      delete node?._['>'][key];
    }
    const keyChain = chain?.next?.[key];
    if (keyChain) keyChain.put = undefined;
    this.onRemoved.call(field);
  }

  /** GUN goes on telling a field's listeners of the node that it once pointed to, if another pointer took its place. */
  stopFollowing(former: Field): void {
    const { soul, key } = former;
    const { next } = this.root;
    const keyChain = next?.[soul]?.next?.[key];
    const target = keyChain && targetOf(former);
    if (target && target !== targetOf(this.memory.fieldAt(soul, key)))
      delete next?.[target]?.echo?.[keyChain.id];
  }

  announceAbsence({ soul, key }: Required<Place>): void {
    const { graph, next } = this.root;
    const chain = next?.[soul];
    if (!hasFields(graph[soul])) delete graph[soul];
    if (!chain) return;
    if (chain.put && !hasFields(chain.put)) {
      for (const pointing of Object.values(chain.echo ?? {}))
        if (pointing.put === chain.put) pointing.put = { '#': soul };
      chain.put = undefined;
    }
    chain.on('in', { put: { '#': soul, '.': key, ':': null, '>': NO_DATE } });
  }
}

function targetOf(field: Field | undefined): string | undefined {
  return field && pointerOf(guardianOf(field.soul) ? plainValue(field.value) : field.value);
}

/** Stops at the first field, because a node may have very many. */
function hasFields(node: object | undefined): boolean {
  for (const key in node) if (key !== '_') return true;
  return false;
}
