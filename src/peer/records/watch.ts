/** A place of records that this peer keeps current. */
import type { Grant } from '../../certificate/types';
import type { Code } from '../../support/errors';
import type { Connection, Session } from '../connections/connection';
import type { Place } from '../host';
import { SEPARATOR } from '../wire/graph';

/** A trusted peer has been asked for a watch's records, and has yet to answer. */
export interface Question {
  to: Connection;
  session: Session;
  /** The code of its latest refusal. */
  refusal?: Code;
  /** Ends with the answer, or with the session. */
  ended: Promise<void>;
}

export interface Watch extends Place {
  /** Its place in the order of all uses of watches. */
  usedAt: number;
  /** It has left the table, and is no longer kept current. */
  isEnded?: true;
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
  /** The last answer was that this peer may not have the place. */
  isWithheld?: boolean;
  /** By the URL or key of each trusted peer whose answer is still owed. */
  owed: Map<string, Question>;
  /** A relay has forgotten it before. */
  wasRenewed?: true;
  /** Set while anyone waits for those answers. */
  awaited?: Promise<void>;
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
export function weightOf(...texts: (string | undefined)[]): number {
  return 1 + (texts.reduce((length, text) => length + (text?.length ?? 0), 0) >> 8);
}
