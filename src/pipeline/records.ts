/** Where an issuer's revocations, blocks and protections live, and how the pipeline reads them. */
import type { Grant, Permission } from '../certificate/types';
import { isPublicKey } from '../crypto/signatures';
import { isWithin, ownerOf, pathOf, RECORDS } from '../policy/location';
import { refuse } from '../support/errors';
import { pointerOf, type Field } from './field';

/** The graph as the pipeline sees it. */
export interface Records {
  /**
   * Asks for a node, or one key of it, to be kept current. Returns a promise until it first is.
   * `grant` is the certificate that depends on it; `listOf` is the issuer whose own word leads to it as a blocklist.
   */
  watch(soul: string, key?: string, grant?: Grant, listOf?: string): Promise<void> | undefined;
  /** Whether a node exists. Most issuers have no records at all. */
  has(soul: string): boolean;
  /** A field's date, if it exists. */
  stateOf(soul: string, key: string): number | undefined;
  /** A field's plain value. */
  valueOf(soul: string, key: string): unknown;
  /** Who signed a field. */
  writerOf(soul: string, key: string): string | undefined;
}

/** The prefix of the souls that keep a copy of each emptied slot, which outlasts the slot's next value. */
const ENDED = 'certify-ended:';

/** The path of the records that only the owner can write. */
export const REVOKED_PATH = `${RECORDS}/revoked`;

export interface RecordSouls {
  slots: string;
  ended: string;
  revoked: string;
  blocked: string;
}

export function recordSouls(issuer: string): RecordSouls {
  const slots = `~${issuer}/${RECORDS}`;
  return { slots, ended: ENDED + issuer, revoked: `${slots}/revoked`, blocked: `${slots}/blocked` };
}

export function protectionsSoul(owner: string): string {
  return `~${owner}/${RECORDS}/protected`;
}

export function isProtectionsSoul(soul: string): boolean {
  return soul.endsWith('/protected') && soul === protectionsSoul(ownerOf(soul) ?? '');
}

/** The issuer whose emptied slots a soul holds, if it is such a soul. */
export function issuerOfEnded(soul: string): string | undefined {
  return soul.startsWith(ENDED) ? soul.slice(ENDED.length) : undefined;
}

/** Whether a soul holds nothing but records. */
export function isRecordSoul(soul: string): boolean {
  return soul.startsWith(ENDED) || isWithin(pathOf(soul), RECORDS);
}

/** Whether a key and value could be an entry of a blocklist. */
export function isListEntry(key: string, value: unknown): boolean {
  return isPublicKey(key) && (typeof value === 'boolean' || value === 0 || value === 1 || value === null);
}

/** Whether a key and value could be an entry of a blocklist, a pointer on the way to one, or such a pointer's removal. */
export function isListPart(key: string, value: unknown): boolean {
  return isListEntry(key, value) || value === null || pointerOf(value) !== undefined;
}

/** Whether a field lies in the node where `owner` publishes certificates. */
export function isSlot({ soul }: Field, owner: string): boolean {
  return soul.endsWith(RECORDS) && soul === recordSouls(owner).slots;
}

/** The lasting copy of a slot's signed `null`. It keeps the signature, so any peer can make and check it. */
export function endedCopy(slot: Field, issuer: string): Field {
  return { soul: ENDED + issuer, key: slot.key, state: slot.state, value: slot.value };
}

/** A node that a path leads to. */
export interface Destination {
  soul: string;
  /** The issuer who named the path, if nobody else has had a say in where it leads. */
  listOf?: string;
}

/** A reading of the records that notes what has not loaded yet. */
export class Reading {
  readonly loading: Promise<void>[] = [];

  constructor(readonly records: Records) {}

  watch(soul: string, key?: string, grant?: Grant, listOf?: string): void {
    const load = this.records.watch(soul, key, grant, listOf);
    if (load) this.loading.push(load);
  }

  /** Follows a path from a soul. A missing pointer leads to the natural soul, and any other value to nothing. */
  follow({ soul, listOf }: Destination, path: string, grant?: Grant): Destination | undefined {
    this.watch(soul, path, grant, listOf);
    const natural = `${soul}/${path}`;
    const value = this.records.valueOf(soul, path);
    if (value !== undefined) {
      const target = pointerOf(value);
      if (!target) return undefined;
      const isIssuersChoice = target === natural || this.records.writerOf(soul, path) === listOf;
      return { soul: target, listOf: isIssuersChoice ? listOf : undefined };
    }
    // GUN takes `a/b` as one key, but it is usually written as two.
    const slash = path.indexOf('/');
    if (slash <= 0) return { soul: natural, listOf };
    const next = this.follow({ soul, listOf }, path.slice(0, slash), grant);
    return next && this.follow(next, path.slice(slash + 1), grant);
  }

  /** Finds a blocklist's node, and watches it. */
  blocklist(list: Permission['blocklists'][number], issuer: string, grant?: Grant): string | undefined {
    const found =
      'soul' in list
        ? { soul: list.soul, listOf: issuer }
        : this.follow({ soul: `~${issuer}`, listOf: issuer }, list.path, grant);
    if (found && grant) this.watch(found.soul, undefined, grant, found.listOf);
    return found?.soul;
  }
}

/** Each pointer that is followed can start one more round of loading. */
const MAX_ROUNDS = 16;

/** Repeats `read` until everything that it looks at has loaded. */
export async function whenLoaded<T>(records: Records, read: (reading: Reading) => T): Promise<T> {
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const reading = new Reading(records);
    const result = read(reading);
    if (!reading.loading.length) return result;
    await Promise.all(reading.loading);
  }
  refuse('unavailable', 'The revocation records did not load. Try again.');
}
