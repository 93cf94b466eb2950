/** The unconfirmed puts, with which of them wrote each field and which replaced it. */
import { placesOver, type Address } from '../../pipeline/erasing/places';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { bytesOf, SEPARATOR } from '../wire/graph';
import type { Entry } from './journal';

const nameOf = ({ soul, key, state }: Field): string => soul + SEPARATOR + key + SEPARATOR + state;

const placeOf = ({ soul, key }: Address): string => soul + SEPARATOR + key;

export class Backlog<Put extends Entry> {
  /** By name, oldest first. */
  readonly puts = new Map<string, Put>();
  bytes = 0;
  readonly #writers = new Map<string, Put>();
  readonly #replacers = new Map<string, Put>();
  /** By each place where an erasure would close a part of them. It is made when the first erasure asks. */
  #below?: Map<string, Set<Put>>;

  add(put: Put): void {
    this.puts.set(put.name, put);
    this.bytes += bytesOf(put.fields);
    for (const field of put.fields)
      if (field.state !== WAY_POINTER_STATE) this.#writers.set(nameOf(field), put);
    for (const field of put.replaced) this.#replacers.set(nameOf(field), put);
    this.#listBelow(put, true);
  }

  /** The puts with a field at or below a place. */
  below(place: Address): Put[] {
    if (!this.#below && this.puts.size) {
      this.#below = new Map();
      for (const put of this.puts.values()) this.#listBelow(put, true);
    }
    return [...(this.#below?.get(placeOf(place)) ?? [])];
  }

  has(put: Put): boolean {
    return this.puts.get(put.name) === put;
  }

  remove(put: Put): void {
    this.puts.delete(put.name);
    this.bytes -= bytesOf(put.fields);
    const forget = (index: Map<string, Put>, name: string): unknown =>
      index.get(name) === put && index.delete(name);
    for (const field of put.fields) forget(this.#writers, nameOf(field));
    for (const field of put.replaced) forget(this.#replacers, nameOf(field));
    this.#listBelow(put, false);
    if (!this.puts.size) this.#below = undefined;
  }

  holds(field: Field): boolean {
    return this.#writers.has(nameOf(field));
  }

  /**
   * A put that took longer to sign than the next one has lost its places to it. Each such field goes behind the later
   * put, to come back if that is refused. Returns the puts whose `replaced` has changed.
   */
  slipBehind(put: Put): Put[] {
    const pending = put.replaced.filter((held) => this.holds(held));
    if (!pending.length) return [];
    const changed: Put[] = [];
    const ownAt = byPlace(put.fields);
    for (const held of pending) {
      const field = ownAt(held);
      if (!field || field.state === WAY_POINTER_STATE) continue;
      let later: Put | undefined;
      let behind: Field | undefined = held;
      while (behind && behind.state > field.state && this.#writers.has(nameOf(behind))) {
        later = this.#writers.get(nameOf(behind))!;
        const next = byPlace(later.replaced)(field);
        // Dates that tie or were corrected can make a ring of puts, so each step must lead to an earlier one.
        behind = next && next.state < behind.state ? next : undefined;
      }
      if (!later || (behind && behind.state >= field.state)) continue;
      this.#setReplaced(put, field, behind);
      this.#setReplaced(later, field, field);
      changed.push(later);
    }
    return changed;
  }

  /** `field` is gone, so the put that replaced it would bring back `standIn`. Returns that put. */
  passOver(field: Field, standIn: Field | undefined): Put | undefined {
    const put = this.#replacers.get(nameOf(field));
    if (put) this.#setReplaced(put, field, standIn);
    return put;
  }

  #listBelow(put: Put, isListed: boolean): void {
    const index = this.#below;
    if (!index) return;
    for (const place of put.fields.flatMap(placesOver).map(placeOf)) {
      const puts = index.get(place) ?? new Set();
      if (isListed) index.set(place, puts.add(put));
      else if (puts.delete(put) && !puts.size) index.delete(place);
    }
  }

  #setReplaced(put: Put, { soul, key }: Field, replaced: Field | undefined): void {
    const old = put.replaced.find((each) => each.soul === soul && each.key === key);
    if (old && this.#replacers.get(nameOf(old)) === put) this.#replacers.delete(nameOf(old));
    put.replaced = put.replaced.filter((each) => each !== old).concat(replaced ?? []);
    if (replaced) this.#replacers.set(nameOf(replaced), put);
  }
}

/** A way to find the field in a given one's place, among some. */
export function byPlace(fields: readonly Field[]): (place: Field) => Field | undefined {
  const places = new Map(fields.map((field) => [field.soul + SEPARATOR + field.key, field]));
  return ({ soul, key }) => places.get(soul + SEPARATOR + key);
}
