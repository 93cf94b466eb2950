/** The database's tables. A change to what they hold needs a new `FORMAT`. */
import type { Database, RootDatabase, Transaction } from 'lmdb';
import type { Packed, Pair } from './bytes';

export const FORMAT = 1;
/** A store takes this format with its first erasure, so that a release which would not find erasures refuses it. */
export const FORMAT_WITH_ERASURES = 2;

export interface Tables {
  id: string;
  file: string;
  readOnly: boolean;
  root: RootDatabase;
  /** The format and id at `IDENTITY`, and the `Head` at `HEAD`. */
  meta: Database<Packed, number>;
  /** Souls to their ids, and each soul's keys to sequence numbers: see `names.ts`. */
  names: Database<Packed, Pair>;
  /** The way back from a soul's id: its last piece, and the id of what comes before. */
  pieces: Database<Packed, number>;
  /** The entries, by sequence number. Adding at the end fills each page, and needs no second copy for a log. */
  rows: Database<Packed, number>;
  /** The sequence numbers of the entries that are records. */
  records: Database<Packed, number>;
  /** The texts that entries share, by id: certificates and writers. */
  shared: Database<Packed, number>;
  /** By a shared text's digest: its id, and how many entries carry it. */
  uses: Database<Packed, Buffer>;
  /** By an account's digest: its bytes. */
  usage: Database<Packed, Buffer>;
  /** By a name's digest: its note. */
  notes: Database<Packed, Buffer>;
}

export const IDENTITY = 0;
export const HEAD = 1;

/** The counters that each commit moves on. */
export interface Head {
  commits: number;
  sequence: number;
  fields: number;
  /** Souls, pieces of names and shared texts take their ids from here. None is used twice. */
  lastId: number;
}

export function readHead({ meta }: Tables, view?: View): Head {
  const [commits = 0, sequence = 0, fields = 0, lastId = 0] = meta.get(HEAD, view)?.numbers ?? [];
  return { commits, sequence, fields, lastId };
}

export function packHead({ commits, sequence, fields, lastId }: Head): Packed {
  return { numbers: [commits, sequence, fields, lastId], text: '' };
}

/** The moment to read at. Without a transaction, it is the latest commit. */
export interface View {
  transaction?: Transaction;
}
