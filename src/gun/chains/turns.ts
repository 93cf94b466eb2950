/** The order of an instance's puts. A put follows the pointers that the puts before it write. */
import { orTimeout, signal } from '../../support/async';
import type { PutState, Root } from '../internals';
import type { PlaceReads } from './place-reads';

/** GUN reads the public chains that a put has as values by itself, and may never finish. Later puts go on without that one. */
const HOLD_MS = 9000;

/** One put's place in the order, and what it reads with. */
export interface Turn {
  root: Root;
  /** GUN's number for the put. A chain's read with this number waits for the earlier puts, and for no later one. */
  run: number;
  /** Resolves once the earlier puts are in memory, or refused. Absent if there are none. */
  earlier?: Promise<unknown>;
  places: PlaceReads;
}

/** Works out the data for a put on the base chain. */
export type LateData = (turn: Turn, give: (data: unknown) => void) => void;

/** Data in the form of a function, which GUN's `put` waits for while it dates the put and holds later reads. */
export type Producer = (give: (data: unknown) => void) => void;

/** By instance: resolves once all the puts that have a turn have ended. */
const lastTurns = new WeakMap<Root, Promise<unknown>>();

export const earlierPuts = (root: Root): Promise<unknown> | undefined => lastTurns.get(root);

/** Gives a put the next turn. A put on public data holds up no other here, because GUN may never end its reads. */
export function inTurn(
  root: Root,
  places: PlaceReads,
  state: PutState,
  data: LateData,
  isGuarded: boolean,
): Producer {
  const run = (state.run ??= ++root.once!);
  return (give) => {
    const turn = { root, run, earlier: earlierPuts(root), places };
    if (!isGuarded) return data(turn, give);
    const [given, released] = [signal(), signal()];
    const ended = given.promise.then(() => orTimeout(released.promise, HOLD_MS));
    const last = Promise.all([turn.earlier, ended]).then(() => {
      if (lastTurns.get(root) === last) lastTurns.delete(root);
    });
    lastTurns.set(root, last);
    (state.stun!.add ??= {}).turn = released.fire;
    data(turn, (value) => {
      given.fire();
      give(value);
    });
  };
}
