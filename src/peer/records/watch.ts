/** A place of records that this peer keeps current. */
import type { Grant } from '../../certificate/types';
import type { Place } from '../host';
import { SEPARATOR } from '../wire/graph';

export interface Watch extends Place {
  /** Whose graph it lies in. */
  guardian?: string;
  /** Names the lookup that started it, on whichever relay, so that a relay can tell when its own question comes back. */
  wave: string;
  /** Set until this peer's storage has answered. */
  reading?: Promise<void>;
  /** Set until storage and the trusted peers have answered. */
  loading?: Promise<void>;
  /** Set while a certified record here may be void, or is being replaced by the one before it. */
  settling?: Promise<void>;
  /** The owner of the latest certificate that depends on it. */
  usedBy?: string;
  /** For a key: the value that was last seen there, as JSON. */
  seen?: string;
  /** The peers have been asked. */
  asked?: boolean;
  /** A trusted peer has answered. */
  answered?: boolean;
  /** The trusted peers whose answer is still owed, each with the end of the wait for it. */
  owed: Map<string, Promise<unknown>>;
  /** The node at hand. A host can drop a node, and a dropped record must be loaded again. */
  node?: object;
  /** For a place in a graph that is not hosted here: the latest certificates for hosted graphs that depend on it. */
  dependents: Grant[];
  /** A certificate by which the node's own owner leads to it as a list. That keeps it readable when protected. */
  namedBy?: Grant;
}

export function nameOf({ soul, key }: Place): string {
  return key === undefined ? soul : soul + SEPARATOR + key;
}

/** Long names count for more, because strangers choose them. */
export function weightOf(name: string): number {
  return 1 + (name.length >> 8);
}
