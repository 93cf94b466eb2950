/** Finds the nodes that a chain's keys lead to: in a user's graph from memory, and in public data as GUN's `put` does. */
import { plainValue } from '../../pipeline/envelope';
import { pointerOf, type Field } from '../../pipeline/field';
import { naturalSoul, ownerOf } from '../../policy/location';
import { report } from '../../support/errors';
import { isRecord } from '../../support/json';
import type { Chain, ChainMessage } from '../internals';
import type { PlaceReads, Quorum } from './place-reads';
import { keysOf, targetOf } from './target';
import type { Turn } from './turns';

/** What a key holds: the soul that it points to, `null` for any other value, or `undefined` for nothing. */
export type Held = string | null | undefined;

function heldIn({ $, $$, put }: ChainMessage): Held {
  const { soul, link, put: cached } = ($$ ?? $)._;
  const value = put?.['='] === undefined ? put?.[':'] : put['='];
  const node = isRecord(cached) && isRecord(cached._) ? { '#': cached._['#'] } : cached;
  const found = soul ?? link ?? pointerOf(node) ?? pointerOf(value);
  return found ?? (cached === undefined && value === undefined ? undefined : null);
}

/**
 * Calls back once with what a public chain holds, after passing over up to `misses` answers of "not found". The read waits for
 * the puts made before `run`, and for no later one.
 */
function ask(chain: Chain, run: number, misses: number, done: (held: Held) => void): void {
  const known = chain._.soul ?? chain._.link;
  if (known) return done(known);
  const hear = (message: ChainMessage, listener: { off(): void }): void => {
    const held = heldIn(message);
    if (held === undefined && misses-- > 0) return;
    listener.off();
    done(held);
  };
  // Asking for a key that nothing uses brings the pointer without the node behind it.
  chain.get(hear, { run, v2020: 1, out: { get: { '.': ' ' } } });
}

/** The field at the end of `keys`, if each key before it holds a pointer. `missing` has the places not to ask for again. */
export async function follow(
  places: PlaceReads,
  start: string,
  keys: string[],
  quorum: Quorum,
  missing = new Set<string>(),
): Promise<Field | undefined> {
  for (;;) {
    const { field, gap } = followInMemory(places, start, keys);
    const name = JSON.stringify(gap);
    if (!gap || missing.has(name)) return field;
    await places.load(gap.soul, gap.key, quorum);
    missing.add(name);
  }
}

/** The field at the end of `keys`, or the first place on the way that memory lacks, or neither if the way ends. */
function followInMemory(
  places: PlaceReads,
  start: string,
  keys: string[],
): { field?: Field; gap?: { soul: string; key: string } } {
  let field: Field | undefined;
  for (const key of keys) {
    const soul = field ? heldBy(field) : start;
    if (!soul) return {};
    field = places.fieldAt(soul, key);
    if (!field) return { gap: { soul, key } };
  }
  return { field };
}

function heldBy(field: Field | undefined): Held {
  return field && (pointerOf(ownerOf(field.soul) ? plainValue(field.value) : field.value) ?? null);
}

/** Calls back with what a chain in a user's graph holds after the earlier puts. */
function find(chain: Chain, { places, earlier }: Turn, quorum: Quorum, done: (held: Held) => void): void {
  const { base, steps } = targetOf(chain);
  const [start, keys] = [base!._.soul!, keysOf(steps)];
  if (!keys.length) return done(start);
  // As in GUN's `put`, a pointer that the chain has already followed needs no waiting.
  const known = heldBy(followInMemory(places, start, keys).field);
  if (known && (!earlier || known === chain._.link)) return done(known);
  const missing = new Set<string>();
  const read = (): Promise<Field | undefined> => follow(places, start, keys, quorum, missing);
  // The first pass lets the reads of many puts travel together.
  Promise.all([read(), earlier])
    .then(read)
    .then(heldBy, () => undefined)
    .then(done)
    .catch(report);
}

/** Calls back with what each chain holds. As in `put`, the first answer counts. */
export function lookUp(chains: Chain[], turn: Turn, done: (held: Held[]) => void): void {
  const answers: Held[] = [];
  let open = chains.length;
  if (!open) done(answers);
  chains.forEach((chain, index) => {
    const hear = (held: Held): void => {
      answers[index] = held;
      if (!--open) done(answers);
    };
    if (targetOf(chain).owner) find(chain, turn, 'first', hear);
    else ask(chain, turn.run, 0, hear);
  });
}

/** Calls back with the soul of a chain's node, if it has one. As in `set`, a client hears every peer out. */
export function soulOf(chain: Chain, turn: Turn, done: (soul: Held) => void): void {
  const { opt } = chain._.root;
  if (targetOf(chain).owner) find(chain, turn, 'all', done);
  else ask(chain, turn.run, opt.super ? 0 : Object.keys(opt.peers).length, done);
}

/** The chain for each of `keys` in turn. */
export function chainsAlong(base: Chain, keys: string[]): Chain[] {
  let chain = base;
  return keys.map((key) => (chain = chain.get(key)));
}

/** The soul of the node at a key of `parent`. Where there is no pointer, it is the soul that a put creates. */
export function soulAt(parent: string, key: string, held: Held): string {
  // As in stock GUN, writing to a removed item starts a new node, so that its old fields stay gone.
  return held ?? (held === null ? `${parent}/${key}` : naturalSoul(parent, key));
}
