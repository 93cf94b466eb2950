/** This process's unconfirmed puts as they lie on the host's shelf, one record each. */
import type { Field } from '../../pipeline/field';
import { andThen, type Awaitable } from '../../support/async';
import { report } from '../../support/errors';
import { isNumber, isRecord, textOf } from '../../support/json';
import type { Replay, Shelf } from '../host';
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
  /** The tab that made it. */
  tab?: string;
}

/** How a put has ended: stored by `relay`, refused, or with neither if a relay holds it and will never answer. */
export interface Ending {
  relay?: string;
  refusal?: { err: string; soul?: string; key?: string; source: 'relay' | 'local' };
  /** The tab in charge has removed its entry. */
  isRemoved?: boolean;
}

/** What a tab tells the others: that it has written an entry, or that the put has ended. */
interface News {
  v: number;
  name: string;
  text: string;
  ending?: Ending;
}

export class Journal {
  constructor(
    private readonly shelf?: Shelf,
    private readonly replay?: Replay,
  ) {}

  get exists(): boolean {
    return this.shelf?.exists ?? false;
  }

  get tab(): string | undefined {
    return this.shelf?.tabs?.id;
  }

  /** Hears of the entries that other tabs write, and of the puts that end there. */
  listen(listener: (entry: Entry, ending?: Ending) => void): void {
    this.shelf?.tabs?.listen((news) => {
      const { v, name, text, ending } = news as News;
      const entry = v === VERSION ? parse(name, text) : undefined;
      if (entry) listener(entry, ending);
    });
  }

  tell(entry: Entry, ending?: Ending): void {
    this.shelf?.tabs?.tell({ v: VERSION, name: entry.name, text: format(entry), ending } satisfies News);
  }

  /** Whether it is for this tab to report a put's end, and to remove its entry: it made the put, or its maker has closed. */
  isInChargeOf({ tab = '' }: Entry): Awaitable<boolean> {
    const tabs = this.shelf?.tabs;
    return !tabs || tab === tabs.id || tabs.claim(tab);
  }

  show({ fields }: Entry): Promise<void> | undefined {
    return this.replay?.show(fields).catch(report);
  }

  /** A promise until the host's storage can show a put without its entry. */
  handOver({ fields }: Entry): Promise<void> | undefined {
    return this.exists ? this.replay?.store(fields) : undefined;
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
  async write(entry: Entry): Promise<boolean> {
    if (!this.exists) return false;
    // Told before it is stored, so that this cannot follow the news of the put's end.
    this.tell(entry);
    try {
      await this.shelf!.write(PREFIX + entry.name, format(entry));
      return true;
    } catch {
      return false;
    }
  }

  remove({ name }: Entry): void {
    this.shelf?.remove(PREFIX + name);
  }
}

function format({ order, date, trueDate, isGuess, fields, replaced, tab }: Entry): string {
  return JSON.stringify({
    v: VERSION,
    order,
    date,
    trueDate,
    isGuess,
    put: toGraph(fields),
    replaced: toGraph(replaced),
    tab,
  });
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
    tab: textOf(record.tab),
  };
}
