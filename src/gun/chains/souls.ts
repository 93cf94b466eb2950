/** Finds the nodes that a chain's keys lead to, in the way that GUN's `put` does. */
import { pointerOf } from '../../pipeline/field';
import { naturalSoul } from '../../policy/location';
import { isRecord } from '../../support/json';
import type { Chain, ChainMessage } from '../internals';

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
 * Calls back once with what a chain holds, after passing over up to `misses` answers of "not found". The read waits for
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

/** Calls back with what each chain holds. As in `put`, the first answer counts. */
export function lookUp(chains: Chain[], run: number, done: (held: Held[]) => void): void {
  const answers: Held[] = [];
  let open = chains.length;
  if (!open) done(answers);
  chains.forEach((chain, index) =>
    ask(chain, run, 0, (held) => {
      answers[index] = held;
      if (!--open) done(answers);
    }),
  );
}

/** Calls back with the soul of a chain's node, if it has one. As in `set`, a client hears every peer out. */
export function soulOf(chain: Chain, run: number, done: (soul: Held) => void): void {
  const { opt } = chain._.root;
  ask(chain, run, opt.super ? 0 : Object.keys(opt.peers).length, done);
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
