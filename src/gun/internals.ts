/** Honest names for the parts of GUN 0.2020.1241 that the plugin touches. */
import type { KeyPair } from '../crypto/signatures';
import type { Value } from '../pipeline/field';
import type { Message, WireNode } from '../peer/wire/message';
import type { Admitted } from '../peer/writes/admitted';
import { refuse } from '../support/errors';

/** What GUN hangs on a message at `_`. It is a function, so that JSON leaves it out and no peer can forge it. */
export interface Context {
  (): void;
  /** The peer that the message came from. */
  via?: GunPeer;
  /** Peers that have had it already. */
  yo?: object;
  /** Set on a copy of this peer's own memory. */
  ram?: boolean;
  /** Set on what Radisk read, which Radisk then does not store again. */
  rad?: object;
  /** The message as text, which spares GUN its own slow serialiser. */
  raw?: string;
  /** Called once the message has been merged. For a local put, it releases the reads that wait for it. */
  hatch?: () => void;
  /** How many fields were new. */
  all?: number;
  /** Set once a listener has refused one of the fields. */
  err?: unknown;
  /** The message, once GUN has begun to merge it, and a mark that it has finished. */
  msg?: unknown;
  stop?: unknown;
  /** Set on an answer to a chain's read, and on one from memory or Radisk. GUN then repeats fields that it holds. */
  miss?: unknown;
  faith?: unknown;
  /** Ours: by soul and key, the dates that are hidden from GUN's merge. */
  dates?: Record<string, Record<string, number>>;
  /** Ours: the outboxes send this put to the trusted peers. */
  isPosted?: boolean;
  /** Ours: hears each field's acknowledgement, in place of GUN. */
  onStored?: (ack: Message, field: FieldId) => void;
  /** Ours: it has a record that enters ahead of its date, or an erasure. */
  defiesDates?: boolean;
  /** Ours: this process wrote the fields. */
  isOwn?: boolean;
  /** Ours: the one peer that the message is for. */
  to?: GunPeer;
  /** Ours: the message has been judged, and these are its signed fields, by envelope. */
  judged?: ReadonlyMap<Value, Admitted>;
}

/** The id of one field of a message, which storage acknowledges. */
export interface FieldId {
  toString(): string;
  toJSON?: () => string;
  _: Context;
  /** Ours: the field is in memory, so an error for it is storage's. */
  merged?: boolean;
}

export interface GunMessage extends Message {
  opt?: { cert?: unknown };
  /** A function once GUN has processed the message and is sending it on. */
  out?: unknown;
  $?: Chain;
  _?: Context;
}

/** An answer may name one field by its id, in place of a message. */
export type AnyMessage = Omit<GunMessage, '@'> & { '@'?: string | FieldId };

/** One field on its way through the `put` listeners. */
export interface FieldMessage {
  '#': string | FieldId;
  '@'?: unknown;
  put: { '#': string; '.': string; ':': Value; '>': number; '='?: unknown };
  _?: Context;
}

export interface Socket {
  pause(): void;
  resume(): void;
  on(event: 'resume', listener: () => void): void;
  localAddress?: string;
  localPort?: number;
}

export interface Wire {
  send(text: string): void;
  terminate?(): void;
  readyState?: number;
  bufferedAmount?: number;
  _socket?: Socket;
  onopen?: unknown;
  onmessage?: unknown;
  onerror?: unknown;
  onclose?: (event?: { code?: number }) => void;
}

export interface GunPeer {
  id?: string;
  url?: string;
  pid?: string;
  /** Set while the connection is open. */
  met?: number;
  wire?: Wire | null;
  say?: (text: string) => void;
  /** GUN's reconnection timer. */
  defer?: ReturnType<typeof setTimeout>;
}

export type DamHandler = (message: Message & Record<string, unknown>, peer: GunPeer) => void;

export interface Mesh {
  hear: ((raw: unknown, peer: GunPeer) => void) & Record<string, DamHandler | undefined>;
  say: (this: unknown, message: GunMessage, to?: GunPeer) => unknown;
  wire?: (peer: GunPeer) => void;
  hi(peer: GunPeer | string): void;
  bye(peer: GunPeer): void;
}

/** What GUN remembers about a message id for nine seconds. */
export interface Seen {
  via?: GunPeer;
  it?: GunMessage;
  /** For the id of one field: its message's id. */
  '#'?: string;
  /** For one of AXE's batches: the ids of the fields in it. */
  back?: Record<string, unknown>;
  /** Ours: the id of one field, for an adapter that gives it back as text. */
  field?: FieldId;
  /** Ours: a read that has had an answer, and one that has had a "not found". */
  answered?: boolean;
  missed?: boolean;
}

/** Listeners form a linked list, and each passes the event to the next. */
export interface Listener<T> {
  next: (this: Listener<T>, event: T) => void;
  to: Listener<T>;
  back?: { to?: unknown };
  as?: unknown;
  /** A timer, if the listener waits for the answer to a message. */
  err?: unknown;
}

export interface ChainState {
  id: number;
  $: Chain;
  root: Root;
  back?: ChainState;
  soul?: string;
  get?: string;
  /** The key again, if the chain names one field. */
  has?: string;
  /** The soul that the field is known to point to. */
  link?: string | null;
  next?: Record<string, ChainState | undefined>;
  put?: unknown;
  err?: unknown;
  /** The chains that repeat what this one hears: for a node, those that point to it. */
  echo?: Record<string, ChainState>;
  on(event: 'in', message: object): void;

  /** AXE's list of the peers that have asked for the node. */
  route?: Map<string, GunPeer>;
  /** Radisk's mark that it has read the whole node. */
  rad?: number;
  sea?: KeyPair;
}

/** What a chain's listeners hear. `$$` is the node that the chain points to. */
export interface ChainMessage {
  $: Chain;
  $$?: Chain;
  put?: Partial<FieldMessage['put']>;
}

export type AckCallback = (ack: GunMessage, listener?: unknown) => void;

/** The options of `put`, on which GUN keeps the put's whole state. */
export interface PutState {
  root?: Root;
  opt?: { cert?: unknown };
  ack?: AckCallback;
  /** Its place among the instance's reads and writes. */
  run?: number;
  soul?: unknown;
  /** The date of its fields. */
  state?: number;
  /** Ours: the `confirm` option. */
  confirm?: unknown;
  end?: unknown;
  /** Holds the reads that wait for this put. */
  stun?: { add?: Record<string, () => void> };
}

export interface Chain {
  _: ChainState;
  is?: { pub?: string };
  get(key: string): Chain;
  get(hear: (message: ChainMessage, listener: { off(): void }) => void, options: object): Chain;
  back(option: 'opt.uuid'): () => string;
  put: (this: Chain, data: unknown, callback?: unknown, options?: unknown) => Chain;
  set: (this: Chain, item: unknown, callback?: unknown, options?: unknown) => Chain;
  certificates?: (this: Chain) => unknown;
}

/** Where Radisk keeps its files. */
export interface Store {
  get(file: string, done: (error: unknown, data?: { toString(): string }) => void): void;
  put(file: string, text: string, done: (error: unknown, ok?: number) => void): void;
  /** Calls back with each file's name, and then with none. */
  list?: (each: (file?: string) => unknown, ...rest: unknown[]) => void;
}

export interface GunOptions {
  certify?: unknown;
  /** The argument of the latest `opt` call. */
  from?: GunOptions;
  peers: Record<string, GunPeer>;
  mesh?: Mesh;
  ws?: { web?: { options?: { maxPayload?: number } } };
  /** Set by GUN's IndexedDB store. */
  indexedDB?: object;
  secure?: unknown;
  super?: unknown;
  radisk?: unknown;
  rad?: unknown;
  store?: Store & { stats?: unknown };
  compare?: (stored: unknown, incoming: unknown, name: string, file: string) => unknown;
  max?: number;
  file?: unknown;
  /** The item of localStorage that holds the graph. It is set only if that adapter runs. */
  prefix?: string;
  chunk?: number;
  uuid: (length?: number) => string;
}

export interface Root {
  $: Chain;
  opt: GunOptions;
  graph: Record<string, WireNode | undefined>;
  next?: Record<string, ChainState | undefined>;
  tag: Record<string, { to?: { err?: ReturnType<typeof setTimeout>; off(): void } } | undefined>;
  on: (this: Root, event: string, argument?: unknown, as?: unknown) => unknown;
  /** Makes a message id, and calls back with each answer to it, or with `lack` after nine seconds. */
  ask(callback: (this: { off(): void }, ack: GunMessage & { lack?: boolean }) => void): string;
  dup: {
    s: Record<string, Seen | undefined>;
    check: (id: string) => unknown;
    track: (id: string | FieldId) => Seen;
  };
  user?: Chain;
  /** Set once SEA has added its check. */
  sea?: object;
  /** `up` exists on Node's AXE, which sends a put only to the peers that asked for its node. */
  axe?: { up?: Record<string, GunPeer | undefined> };
  /** Exists while a local put is under way. */
  stun?: unknown;
  once?: number;
}

export interface GunModule {
  chain: Chain;
  on: {
    /** Adds a listener, or fires the event. */
    (event: 'opt' | 'create', argument: Listener<Root>['next'] | Root): void;
    /** Answers a read from memory, for every instance. */
    get: (message: GunMessage, gun: Chain) => void;
    /** Merges a message's graph. */
    put: (message: GunMessage) => void;
  };
  valid?: unknown;
  tag?: Record<string, { to?: Listener<Root> } | undefined>;
  state: () => number;
  is(value: unknown): value is Chain;
  Mesh: (root: Root) => Mesh;
  window?: unknown;
  SEA?: {
    certify?: unknown;
    pair(): Promise<KeyPair>;
    err?: unknown;
    opt?: { pub?: (soul: string) => string | undefined };
  };
  User?: { prototype: { leave: (this: Chain, ...rest: unknown[]) => unknown } };
}

export function unrecognised(part: string): never {
  refuse('unavailable', `gun-certify does not recognise this GUN's ${part}. Install gun@0.2020.1241.`);
}

export function newContext(parts?: Partial<Context>): Context {
  return Object.assign(() => {}, parts);
}

/** A message's context, if GUN made it. */
export function contextOf(message: { _?: unknown }): Context | undefined {
  return typeof message._ === 'function' ? (message._ as Context) : undefined;
}

/** Whether a value is what `gun.user()` returns. */
export function isUser(Gun: GunModule, value: unknown): value is Chain {
  return Gun.is(value) && value === value._.root.user;
}

/** The pair of the user who is logged in. */
export function loggedIn({ user }: Root): KeyPair | undefined {
  const pair = user?._.sea;
  return pair?.priv && pair.pub === user?.is?.pub ? pair : undefined;
}
