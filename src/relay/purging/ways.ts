/** Which of the fields that a purge covers have to stay, because of what lies behind them. */
import { isPublicKey } from '../../crypto/signatures';
import { isOwners, versionOf } from '../../peer/places/versions';
import { isNaturalPointer, pointerOf, type Field } from '../../pipeline/field';
import { naturalSoul } from '../../policy/location';
import type { Store } from '../stores/store';
import { fieldsIn } from '../sweeping/removal';
import { contentOf, isListEntry } from './purges';

/** A search that has not ended after this many nodes is taken to have found a list. */
const MAX_NODES = 1000;

function remembered(
  answers: Map<string, Promise<boolean>>,
  soul: string,
  ask: () => Promise<boolean>,
): Promise<boolean> {
  if (!answers.has(soul)) answers.set(soul, ask());
  return answers.get(soul)!;
}

/** It remembers its answers, so each serves one step of a purge. */
export class Ways {
  readonly #hasBelow = new Map<string, Promise<boolean>>();
  readonly #hasEntries = new Map<string, Promise<boolean>>();
  readonly #lists = new Map<string, Promise<boolean>>();

  constructor(private readonly store: Store) {}

  /**
   * Bob's pointer to `posts` stays while Carol's post hangs from it. Alice's pointer to her blocklist stays, and so does
   * the value with which she ended a group: without it, the group's entries would count again.
   */
  async isNeeded(field: Field): Promise<boolean> {
    // An alias leads to a whole graph, and no list is found through it.
    if (field.soul.startsWith('~@')) return false;
    const [value, version] = [contentOf(field), versionOf(field)];
    const [target, below] = [pointerOf(value), naturalSoul(field.soul, field.key)];
    // In a group, any value but `true` is a removal, and keeps an older copy of the entry out.
    if (version && isPublicKey(field.key) && (await this.#isList(field.soul))) return true;
    if (isNaturalPointer(field, value))
      return (await this.#hasNodesBelow(field.soul)) && (await this.#soulsFrom(below, 1)).length > 0;
    if (target && (await this.#leadsToList(target))) return true;
    if (!version || !isOwners(version)) return false;
    return (await this.#hasNodesBelow(field.soul)) && this.#leadsToList(below);
  }

  #hasNodesBelow(soul: string): Promise<boolean> {
    return remembered(
      this.#hasBelow,
      soul,
      async () => (await this.store.souls({ prefix: `${soul}/` }, 1)).length > 0,
    );
  }

  #isList(soul: string): Promise<boolean> {
    return remembered(this.#hasEntries, soul, async () => {
      for await (const page of fieldsIn(this.store, soul)) if (page.some(isListEntry)) return true;
      return false;
    });
  }

  #leadsToList(soul: string): Promise<boolean> {
    return remembered(this.#lists, soul, () => this.#search(soul));
  }

  async #search(start: string): Promise<boolean> {
    const [targets, read] = [new Set([start]), new Set<string>()];
    for (const target of targets) {
      for (const soul of await this.#soulsFrom(target, MAX_NODES + 1)) {
        if (read.has(soul)) continue;
        if (read.add(soul).size > MAX_NODES) return true;
        for await (const page of fieldsIn(this.store, soul)) {
          if (page.some(isListEntry)) return true;
          for (const field of page) {
            const value = contentOf(field);
            if (pointerOf(value) && !isNaturalPointer(field, value)) targets.add(pointerOf(value)!);
          }
        }
      }
    }
    return false;
  }

  /** The node, if it exists, and those below it. */
  async #soulsFrom(soul: string, count: number): Promise<string[]> {
    const spans = [{ from: soul, to: soul }, { prefix: `${soul}/` }];
    return (await Promise.all(spans.map((span) => this.store.souls(span, count)))).flat();
  }
}
