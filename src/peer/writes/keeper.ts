/** The host's part in a put: showing what is held, and merging and storing what has been admitted. */
import type { Field } from '../../pipeline/field';
import type { Arrival } from '../../pipeline/origin';
import type { VerifiedWrite } from '../../pipeline/verdict';
import type { Awaitable } from '../../support/async';
import type { Connection } from '../connections/connection';
import type { Refusal } from '../events';
import type { Held } from '../host';
import type { Lookup } from '../records/lookups';
import type { Message } from '../wire/message';
import type { Admitted } from './admitted';

/** A message with fields, and where it came from. */
export interface Put {
  message: Message;
  arrival: Arrival;
  /** None for this process and its storage. */
  from?: Connection;
  /** This peer's own read that it answers. */
  lookup?: Lookup;
  /** Its writer wants all of it taken, or none. */
  isUnit?: boolean;
}

/** How a put's keeping is reported. */
export interface Progress {
  /** The host has taken the put. Nothing of the application's can refuse it any more. */
  taken: (news: Field[]) => void;
  /** It is in storage, or cannot be. Absent if nobody is owed an answer. */
  stored?: (refusal?: Refusal, ok?: unknown) => void;
}

/** What a host checks beyond the pipeline. */
export interface HostChecks {
  /** Whether the host makes a public field wait for its date by itself, as GUN does. */
  readonly defersPublic: boolean;
  /** Whether SEA has a check of its own for a public soul. */
  checksPublic(soul: string): boolean;
  /** Runs that check. Throws a refusal. */
  checkPublic(field: Field): Promise<void>;
  /** What is held in some fields' places, and each erasure that is stored in the places over them. */
  look(fields: readonly Field[]): Awaitable<Held>;
  /** The field in one place, from storage if need be. */
  fetch(soul: string, key: string): Promise<Field | undefined>;
  /** The values that storage has kept of those which a field replaced, newest first. */
  keptAt(field: Field): Promise<Field[]>;
  /** Makes sure that a field which has passed will be compared with what storage has in its place. */
  prepare(field: Field, write: VerifiedWrite): Awaitable<void>;
}

/**
 * The host calls the peer's `merged` for each field that it takes in, and drops all that an erasure among them closes.
 * A promise that it returns is back-pressure.
 */
export interface Keeper extends HostChecks {
  /** A message under a new id, for some of another's fields. */
  partOf(message: Message): Message;
  keepPut(put: Put, fields: Admitted[], progress: Progress): Awaitable<void>;
  /** Merges an answer's fields, and hands them to whoever asked. For a lookup it ends when they are at hand. */
  keepAnswer(put: Put, fields: Admitted[], emptyNodes: string[]): Awaitable<void>;
  /** Merges fields that this peer has derived, and sends them nowhere. */
  keepCopies(fields: Field[]): Promise<void>;
}
