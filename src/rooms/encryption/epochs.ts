/** An epoch: a record that cannot change, which holds one key for everyone who may read until the next removal. */
import type { FeedItem } from '../../index';
import { isObject, isPublicKey } from '../arguments';
import type { FullPair } from '../gun/instance';
import { joined, keysIn, RoomKey, sha256Hex } from './keys';

const VERSION = 1;
/** In place of a removal's date: the removal is in the epoch's own put, and so has its date. */
export const WITH_EPOCH = 0;

export interface Epoch {
  id: string;
  signer: string;
  date: number;
  commitment: string;
  /** The roster. A member whose key for encryption was not known has an empty wrap. */
  wraps: ReadonlyMap<string, string>;
  /** The commitments of the earlier keys, which `history` holds. */
  earlier: readonly string[];
  history: string;
  /** The date of each removal, departure and block that it accounts for, by key. */
  removed: ReadonlyMap<string, number>;
}

export interface EpochTerms {
  key: RoomKey;
  /** Each member's key for encryption, if it is known. */
  roster: ReadonlyMap<string, string | undefined>;
  earlier: readonly RoomKey[];
  removed: ReadonlyMap<string, number>;
}

/** Resolves with the record's key and text. `id` sorts by time. */
export async function writeEpoch(
  id: string,
  { key, roster, earlier, removed }: EpochTerms,
): Promise<[string, string]> {
  const wraps = Array.from(roster, async ([member, epub]) => {
    // One member's bad key must not keep the others from theirs.
    return [member, epub ? await key.wrapFor(member, epub).catch(() => '') : ''] as const;
  });
  const text = JSON.stringify({
    v: VERSION,
    commitment: key.commitment,
    wraps: Object.fromEntries(await Promise.all(wraps)),
    earlier: earlier.map(({ commitment }) => commitment),
    history: await key.encrypt(joined(...earlier.map(({ bytes }) => bytes)), ['history']),
    removed: Object.fromEntries(removed),
  });
  return [`${id}-${await sha256Hex(text)}`, text];
}

function tableOf<T>(given: unknown, type: 'string' | 'number'): Map<string, T> {
  if (
    !isObject(given) ||
    !Object.entries(given).every(([key, value]) => isPublicKey(key) && typeof value === type)
  )
    throw new TypeError('Not a table of members.');
  return new Map(Object.entries(given as Record<string, T>));
}

/** Rejects if the record is damaged. */
export async function readEpoch({ key: id, value, writer, state }: FeedItem<unknown>): Promise<Epoch> {
  if (typeof value !== 'string' || !writer || !id.endsWith(`-${await sha256Hex(value)}`))
    throw new TypeError('Not named by its hash.');
  const { v, commitment, wraps, earlier, history, removed } = JSON.parse(value) as Record<string, unknown>;
  const isList = Array.isArray(earlier) && earlier.every((each) => typeof each === 'string');
  if (v !== VERSION || typeof commitment !== 'string' || typeof history !== 'string' || !isList)
    throw new TypeError('Not an epoch of this version.');
  const dates = Array.from(
    tableOf<number>(removed, 'number'),
    ([key, date]) => [key, date === WITH_EPOCH ? state : date] as const,
  );
  return {
    id,
    signer: writer,
    date: state,
    commitment,
    wraps: tableOf(wraps, 'string'),
    earlier,
    history,
    removed: new Map(dates),
  };
}

export function unwrapEpoch(room: string, { commitment, wraps }: Epoch, user: FullPair): Promise<RoomKey> {
  return RoomKey.unwrap(room, commitment, wraps.get(user.pub) ?? '', user);
}

/** Rejects unless the epoch holds the very keys that it lists. */
export async function earlierKeys({ earlier, history }: Epoch, key: RoomKey): Promise<RoomKey[]> {
  const keys = await keysIn(key.room, await key.decrypt(history, ['history']));
  if (keys.map(({ commitment }) => commitment).join() !== earlier.join()) throw new RangeError('Other keys.');
  return keys;
}
