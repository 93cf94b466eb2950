/** The operator's purges: the list that a store keeps in its notes, and which fields it covers. */
import { randomUUID } from 'node:crypto';
import { isPublicKey } from '../../crypto/signatures';
import { guardianOf } from '../../peer/wire/graph';
import { keptIn } from '../../peer/writes/kept';
import { namedWriter, plainValue } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { effectOfStored, isFlag, NO_LISTS } from '../../pipeline/records/kinds';
import { CertifyError } from '../../support/errors';
import type { Store } from '../stores/store';

const LIST_NOTE = 'purges';
/** Changes with the list. Every commit reads it, so it is short. */
export const STAMP_NOTE = 'purges stamp';

export const KINDS = ['owner', 'writer', 'soul'] as const;

export interface Target {
  kind: (typeof KINDS)[number];
  name: string;
}

export interface Purge extends Target {
  at: number;
  /** Whether its data has left the store. It keeps more out from the start. */
  finished: boolean;
}

interface PurgeList {
  stamp?: string;
  purges: Purge[];
}

const purged = (what: string): CertifyError =>
  new CertifyError(
    'relay-policy',
    `This relay's operator has purged ${what}. Ask them, or use another relay.`,
  );
const REFUSALS = {
  owner: purged('this graph'),
  writer: purged("this key's writes"),
  soul: purged('this node'),
};

export const isSameTarget = (a: Target, b: Target): boolean => a.kind === b.kind && a.name === b.name;

export async function readPurges(store: Store): Promise<PurgeList> {
  const text = await store.note(LIST_NOTE);
  return text === undefined ? { purges: [] } : (JSON.parse(text) as PurgeList);
}

/** Starts again if another command has changed the list meanwhile. */
export async function changePurges(store: Store, change: (purges: Purge[]) => Purge[]): Promise<void> {
  for (let isDone = false; !isDone;) {
    const { stamp, purges } = await readPurges(store);
    const next = { stamp: randomUUID(), purges: change(purges) };
    await store.update({
      addresses: [],
      note: STAMP_NOTE,
      decide(_, __, found) {
        isDone = found === stamp;
        const notes = { [LIST_NOTE]: JSON.stringify(next), [STAMP_NOTE]: next.stamp };
        return { entries: [], notes: isDone ? notes : undefined };
      },
    });
  }
}

export const contentOf = ({ soul, value }: Field): unknown => (guardianOf(soul) ? plainValue(value) : value);

/** `true` bans in a blocklist and `false` removes from a group, and a store cannot tell which nodes are which. */
export const isListEntry = (field: Field): boolean => isPublicKey(field.key) && isFlag(contentOf(field));

export class Purges {
  stamp?: string;
  #names = { owner: new Set<string>(), writer: new Set<string>(), soul: new Set<string>() };
  #longestSoul = 0;
  #isEmpty = true;

  constructor(targets: readonly Target[] = []) {
    this.#take(targets);
  }

  async load(store: Store): Promise<void> {
    const { stamp, purges } = await readPurges(store);
    this.stamp = stamp;
    this.#take(purges);
  }

  /** A kept value counts as the field that it was. */
  covers(field: Field): boolean {
    return !this.#isEmpty && this.refusalOf(keptIn(field) ?? field) !== undefined;
  }

  /** No purge covers a record of access. If Bob has banned Carol, purging Bob must not let her back in. */
  refusalOf(field: Field): CertifyError | undefined {
    const kind = this.#isEmpty ? undefined : this.#kindNaming(field);
    return kind && !isListEntry(field) && !effectOfStored(field, NO_LISTS) ? REFUSALS[kind] : undefined;
  }

  #take(targets: readonly Target[]): void {
    this.#names = { owner: new Set(), writer: new Set(), soul: new Set() };
    for (const { kind, name } of targets) this.#names[kind].add(name);
    this.#longestSoul = [...this.#names.soul].reduce((most, soul) => Math.max(most, soul.length), 0);
    this.#isEmpty = !targets.length;
  }

  #kindNaming({ soul, key, value }: Field): Target['kind'] | undefined {
    const { owner: owners, writer: writers, soul: souls } = this.#names;
    const owner = guardianOf(soul);
    // An alias's pointer to an account goes with that account.
    if (owners.has(owner ?? (soul.startsWith('~@') ? key.slice(1) : ''))) return 'owner';
    if (owner && writers.size && writers.has(namedWriter(value) ?? owner)) return 'writer';
    for (let end = 0; (end = soul.indexOf('/', end + 1)) > 0 && end <= this.#longestSoul;)
      if (souls.has(soul.slice(0, end))) return 'soul';
    return souls.has(soul) ? 'soul' : undefined;
  }
}
