/** What a guarded peer asks of its host. GUN is one host, and the ready relay is the other. */
import type { KeyPair } from '../crypto/signatures';
import type { Field } from '../pipeline/field';
import type { Awaitable } from '../support/async';
import type { Message } from './wire/message';

export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  /** Milliseconds by a count that nobody can set. With it, a peer notices at once that its clock has been. */
  elapsed?(): number;
  /** Runs a task later. Returns the function that cancels it. */
  after(ms: number, task: () => void): () => void;
  /** Runs a task once the input that is waiting has had its turn. */
  soon(task: () => void): void;
}

/** A node, or one key of it. */
export interface Place {
  soul: string;
  key?: string;
}

/** Fields that can be looked at without waiting. */
export interface Held {
  stateOf(soul: string, key: string): number | undefined;
  fieldAt(soul: string, key: string): Field | undefined;
}

/** The fields at hand. They include each place that has been loaded, kept current until it is released. */
export interface Holdings extends Held {
  readonly hasStorage: boolean;
  /** Set if a field is at hand only while its place is loaded. Otherwise all that has been shown stays at hand. */
  readonly holdsOnlyRecords?: boolean;
  keysOf(soul: string): string[];
  /** Stands for a node that has fields. It is another object once the host has dropped the node. */
  nodeOf(soul: string): object | undefined;
  /** Brings a place of records to hand from storage. */
  load(place: Place): Promise<void>;
  release(place: Place): void;
}

/** Takes back a field that has entered. */
export interface Retractor {
  /**
   * Wherever `field` is still the one held, it leaves, and `replacement` takes its place even if it is older. Listeners
   * hear the replacement, or `null`. Nothing is sent, and the same field can enter again. Memory has changed by the time
   * this returns, and storage by the time it resolves. A reading of storage that is under way does not bring the field
   * back. The caller vouches for the replacement, which is also shown if a withdrawal had hidden the field.
   */
  replace(field: Field, replacement: Field | undefined, scope: 'memory' | 'storage'): Promise<void>;
}

/** The host's part in withdrawing a field that no longer counts, and in bringing back one that does. */
export interface Display {
  /** Stops showing and serving a field at once, and tells nobody yet. */
  hide(field: Field): void;
  /** Brings to hand the newest value in a place that counts, from storage and from `hidden`. */
  reload(place: Required<Place>, hidden: Field | undefined, carrier: 'answer' | 'lookup'): Promise<void>;
  /** The search is over. Listeners and subscribers hear what has taken the place of `before`, if they have not yet. */
  announce(place: Required<Place>, before: Field | undefined): void;
}

/** This peer's own bookkeeping. It outlasts a restart, and no other peer can change it. */
export interface Notes {
  read(name: string): Promise<string | undefined>;
  write(name: string, text: string): void;
}

/** Records by name that outlast a restart. Other runs of the same application, such as tabs, may share them. */
export interface Shelf {
  /** `false` if the host has no storage after all. */
  readonly exists: boolean;
  read(): Awaitable<Map<string, string>>;
  /** Resolves once the record is stored. A name has no spaces, and a text no line breaks. */
  write(name: string, text: string): Promise<void>;
  remove(name: string): void;
  /** Absent if no other run can have the shelf open at the same time. */
  readonly tabs?: Tabs;
}

/** The runs that have one shelf open. */
export interface Tabs {
  /** This run's own name. */
  readonly id: string;
  tell(news: unknown): void;
  listen(listener: (news: unknown) => void): void;
  /** Whether this run speaks for the run `id`: for itself, and for a closed one that no other has claimed first. */
  claim(id: string): Promise<boolean>;
}

/** The host's part in showing the journal's puts, which its storage may lack. */
export interface Replay {
  /** Brings fields to hand as if storage had them, so they are judged, and lose to later ones. */
  show(fields: readonly Field[]): Promise<void>;
  /** Ends once storage has what is at hand in the fields' places, or has failed. */
  store(fields: readonly Field[]): Promise<void>;
}

/** The means of talking to one other peer. */
export interface Transport {
  /** The other side's address, if the host knows it. */
  readonly address?: string;
  /** Sends a message, perhaps in one frame with others. */
  send(message: Message): void;
  /** Sends a frame at once. */
  sendFrame(text: string): void;
  /** Bytes that the other side has yet to take. */
  unsent(): number;
  /** What the system has yet to take of the write under way. Unlike `unsent`, it moves while a slow peer reads a large frame. */
  backlog?(): number;
  /** Stops reading from the other side, or goes on. */
  setPaused(paused: boolean): void;
  cut(): void;
  /** The address that the other side has reached. */
  localAddress(): { ip: string; port: number } | undefined;
}

/** What the application that runs this peer has chosen. */
export interface Role {
  /** Whether other peers connect to this one. */
  serves(): boolean;
  /** The user who is logged in. */
  user(): KeyPair | undefined;
}
