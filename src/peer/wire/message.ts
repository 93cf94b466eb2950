/** The messages of GUN's wire protocol, with what plugin peers add to them. */
import type { CertifyError } from '../../support/errors';

export interface WireNode {
  _: { '#': string; '>': Record<string, number> };
  [key: string]: unknown;
}

export type Graph = Record<string, WireNode>;

export interface Query {
  '#'?: unknown;
  '.'?: unknown;
  /** How much the reader wants, in characters. */
  '%'?: unknown;
  /** The reader wants the last names first. */
  '-'?: unknown;
}

export interface Message {
  '#'?: string;
  /** The message that this one answers. */
  '@'?: string;
  /** A hash of an answer's data. */
  '##'?: number;
  /** More of this answer follows. */
  '%'?: unknown;
  put?: Graph;
  get?: Query;
  ok?: unknown;
  err?: unknown;
  code?: string;
  /** Names a handler for a message that goes one hop only. */
  dam?: string;
  /** An older client's question about the time, which GUN does not pass on. */
  nts?: unknown;
  NTS?: unknown;
  /** Ours: a read that asks for records and their updates. */
  watch?: unknown;
  /** Ours: the answer to such a read, if the place is protected from whoever asked. */
  withheld?: unknown;
  /** Ours: a read that asks for a page of a feed. */
  feed?: unknown;
  /** Ours: what a refused read asked for. */
  read?: Query;
  /** Ours: a put that is to be taken whole or not at all. */
  unit?: unknown;
  /** Ours: the field for which such a put was refused. */
  refused?: Query;
}

/** A one-hop message, whose other parts each handler checks for itself. */
export type Control = Record<string, unknown>;

/** The plugin's one-hop messages. Stock peers ignore a `dam` that they do not know. */
export const DAM = 'certify';

/** A refusal that may name the field which it is about. */
export type PlacedError = CertifyError & { refused?: Query };

/** Called once: with the refusal, or with what storage gave as `ok`. */
export type Done = (error?: PlacedError, ok?: unknown) => void;

/** An acknowledgement, or a refusal. */
export function answerTo(id: string | undefined, error?: PlacedError, ok?: unknown): Message {
  if (!error) return { '@': id, ok: ok || { '': 1 } };
  const { message, code, refused } = error;
  return { '@': id, err: message, code, ...(refused && { refused }) };
}

/** An id that only has to differ from others. Nothing secret depends on it. */
export function newId(): string {
  return Math.random().toString(36).slice(2) + 'c';
}
