/** The unconfirmed puts, with which of them wrote each field and which replaced it. */
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { bytesOf, SEPARATOR } from '../wire/graph';
import type { Entry } from './journal';

const nameOf = ({ soul, key, state }: Field): string => soul + SEPARATOR + key + SEPARATOR + state;

export class Backlog<Put extends Entry> {
  /** By name, oldest first. */
  readonly puts = new Map<string, Put>();
  bytes = 0;
  readonly #writers = new Map<string, Put>();
  readonly #replacers = new Map<string, Put>();

  add(put: Put): void {
    this.puts.set(put.name, put);
    this.bytes += bytesOf(put.fields);
    for (const field of put.fields)
      if (field.state !== WAY_POINTER_STATE) this.#writers.set(nameOf(field), put);
    for (const field of put.replaced) this.#replacers.set(nameOf(field), put);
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
  }

  holds(field: Field): boolean {
    return this.#writers.has(nameOf(field));
  }

  /** `field` is gone, so the put that replaced it would bring back `standIn`. Returns that put. */
  passOver(field: Field, standIn: Field | undefined): Put | undefined {
    const name = nameOf(field);
    const put = this.#replacers.get(name);
    if (!put) return undefined;
    this.#replacers.delete(name);
    put.replaced = put.replaced.flatMap((each) => (nameOf(each) === name ? (standIn ?? []) : each));
    if (standIn) this.#replacers.set(nameOf(standIn), put);
    return put;
  }
}

/** A way to find the field in a given one's place, among some. */
export function byPlace(fields: readonly Field[]): (place: Field) => Field | undefined {
  const places = new Map(fields.map((field) => [field.soul + SEPARATOR + field.key, field]));
  return ({ soul, key }) => places.get(soul + SEPARATOR + key);
}
