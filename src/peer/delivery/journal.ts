/** This process's unconfirmed puts as they lie on the host's shelf, one record each. */
import type { Field } from '../../pipeline/field';
import { andThen, type Awaitable } from '../../support/async';
import { isNumber, isRecord } from '../../support/json';
import type { Shelf } from '../host';
import { readGraph, toGraph } from '../wire/graph';

const VERSION = 1;
const PREFIX = 'put/';

export interface Entry {
  name: string;
  /** Its place among the puts. Dates cannot tell that, because the clock may have been wrong. */
  order: number;
  /** When it was made, by the clock that dated it. */
  date: number;
  /** When it was really made, if that clock has proved wrong. */
  trueDate?: number;
  /** No relay had had a say in that clock. */
  isGuess: boolean;
  fields: readonly Field[];
  /** What its fields took the place of, for bringing back. */
  replaced: Field[];
}

export class Journal {
  constructor(private readonly shelf?: Shelf) {}

  get exists(): boolean {
    return this.shelf?.exists ?? false;
  }

  /** The entries whose names are wanted, in order. A record of another version is left alone. */
  read(isWanted: (name: string) => boolean): Awaitable<Entry[]> {
    return andThen(this.shelf?.read(), (records) =>
      [...(records ?? [])]
        .filter(([name]) => name.startsWith(PREFIX) && isWanted(name.slice(PREFIX.length)))
        .flatMap(([name, text]) => parse(name.slice(PREFIX.length), text) ?? [])
        .sort((a, b) => a.order - b.order || a.date - b.date),
    );
  }

  /** Resolves with whether the entry will outlast a restart. */
  async write({ name, order, date, trueDate, isGuess, fields, replaced }: Entry): Promise<boolean> {
    if (!this.exists) return false;
    const record = {
      v: VERSION,
      order,
      date,
      trueDate,
      isGuess,
      put: toGraph(fields),
      replaced: toGraph(replaced),
    };
    try {
      await this.shelf!.write(PREFIX + name, JSON.stringify(record));
      return true;
    } catch {
      return false;
    }
  }

  remove({ name }: Entry): void {
    this.shelf?.remove(PREFIX + name);
  }
}

function parse(name: string, text: string): Entry | undefined {
  let record: unknown;
  try {
    record = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isRecord(record) || record.v !== VERSION) return undefined;
  const { order, date, trueDate } = record;
  const { fields } = readGraph(record.put);
  if (!isNumber(order) || !isNumber(date) || !fields.length) return undefined;
  return {
    name,
    order,
    date,
    trueDate: isNumber(trueDate) ? trueDate : undefined,
    isGuess: record.isGuess === true,
    fields,
    replaced: readGraph(record.replaced).fields,
  };
}
