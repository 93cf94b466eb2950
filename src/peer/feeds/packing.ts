/** Items as they travel and as a device keeps them: each certificate is cut out of its envelopes, and given once. */
import { isValue, type Field, type Value } from '../../pipeline/field';
import { paste } from '../../support/cut';
import { refuse } from '../../support/errors';
import { isNumber } from '../../support/json';
import { isSafeName } from '../wire/graph';

/** The most items in one page. */
export const PAGE_ITEMS = 500;

/** The most places that a reader asks about at once, to hear which are erased. */
export const PAGE_DOUBTS = 500;

/** A field whose envelope is put together only when it is needed, so that many share one certificate's text. */
export class SlimField implements Field {
  constructor(
    readonly soul: string,
    readonly key: string,
    readonly state: number,
    /** The value without its certificate. */
    readonly rest: Value,
    readonly certificate?: string,
    readonly cutAt = -1,
  ) {}

  get value(): Value {
    return typeof this.rest === 'string' ? paste(this.rest, this.certificate, this.cutAt) : this.rest;
  }
}

/** A list's field, and if that is a pointer, the soul and the fields of its node. */
export interface Item<F> {
  entry: F;
  soul?: string;
  fields: F[];
}

export type PackedField = [key: string, state: number, rest: Value, certificate?: string, cutAt?: number];
export type PackedItem = [entry: PackedField, soul?: string, ...fields: PackedField[]];

/** `nameOf` gives the short name of a field's certificate. */
export function packItem(
  { entry, soul, fields }: Item<SlimField>,
  nameOf: (certificate: string) => string,
): PackedItem {
  const pack = ({ key, state, rest, certificate, cutAt }: SlimField): PackedField =>
    certificate === undefined ? [key, state, rest] : [key, state, rest, nameOf(certificate), cutAt];
  return soul === undefined ? [pack(entry)] : [pack(entry), soul, ...fields.map(pack)];
}

function damaged(): never {
  refuse('malformed', "A feed's item is not in a form that this version reads.");
}

export function unpackItem(
  packed: unknown,
  list: string,
  certificates: ReadonlyMap<unknown, string>,
): Item<SlimField> {
  const unpack = (given: unknown, soul: unknown): SlimField => {
    const [key, state, rest, name, cutAt] = Array.isArray(given) ? (given as unknown[]) : damaged();
    if (!isSafeName(soul) || !isSafeName(key) || !isNumber(state) || !isValue(rest)) damaged();
    if (name === undefined) return new SlimField(soul, key, state, rest);
    const certificate = certificates.get(name) ?? damaged();
    return new SlimField(soul, key, state, rest, certificate, isNumber(cutAt) ? cutAt : damaged());
  };
  const [entry, soul, ...fields] = Array.isArray(packed) ? (packed as unknown[]) : damaged();
  return {
    entry: unpack(entry, list),
    soul: isSafeName(soul) ? soul : undefined,
    fields: fields.map((field) => unpack(field, soul)),
  };
}

/** The names of the certificates that a packed item needs. */
export function certificatesIn(packed: PackedItem): string[] {
  return packed.flatMap((part) => (Array.isArray(part) ? (part[3] ?? []) : []));
}

/** An envelope's signature lies within this many characters of its end, and stands for its value. */
const TAIL = 256;

/**
 * A short name for exactly these versions of an item's fields, by which a reader says what it has. It decides only
 * what is sent again, never what counts. The reader picks `salt`, so no writer can prepare two versions with one name.
 */
export function fingerprintOf(fields: readonly SlimField[], salt: number): string {
  let [high, low] = [0, 0];
  for (const { key, state, rest } of fields) {
    const value = typeof rest === 'string' ? rest.slice(-TAIL) : JSON.stringify(rest);
    let [first, second] = [salt, ~salt];
    for (const text of [key, String(state), value])
      for (let at = 0; at < text.length; at++) {
        const code = text.charCodeAt(at);
        first = Math.imul(first ^ code, 0x9e3779b1) ^ (first >>> 15);
        second = Math.imul(second ^ code, 0x5f356495) ^ (second >>> 13);
      }
    // A sum, so that the order of the fields does not matter.
    [high, low] = [(high + first) | 0, (low + second) | 0];
  }
  return ((high >>> 12) * 2 ** 32 + (low >>> 0)).toString(36);
}
