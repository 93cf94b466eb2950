/** Verifies fields and merges them into a store, a batch at a time. Importing a field twice changes nothing. */
import { SEPARATOR } from '../../peer/wire/graph';
import { outranks } from '../../peer/writes/admitted';
import type { Field } from '../../pipeline/field';
import type { PipelineSettings } from '../../pipeline/pipeline';
import { asRefusal, type Code } from '../../support/errors';
import { MIB } from '../../support/limits';
import type { Entry, Store } from '../stores/store';
import { bytesOf } from '../stores/usage';
import type { Found, LeftOut } from './found';
import { Verifier } from './verifier';

const BATCH = { count: 1000, bytes: 8 * MIB };

export interface Tally {
  /** Fields that passed, whether or not the store had them already. */
  verified: number;
  /** Entries that changed the store. */
  stored: number;
  leftOut: Partial<Record<Code, number>>;
}

export class Importer {
  readonly #verifier: Verifier;

  constructor(
    private readonly store: Store,
    settings: PipelineSettings,
    private readonly onLeftOut: (item: LeftOut) => void,
    readonly tally: Tally = { verified: 0, stored: 0, leftOut: {} },
  ) {
    this.#verifier = new Verifier(settings);
  }

  /** Resolves once all of it is synced. If the source fails, what it gave until then is still stored. */
  async take(source: Iterable<Found> | AsyncIterable<Found>): Promise<void> {
    const batch: Field[] = [];
    let bytes = 0;
    try {
      for await (const found of source) {
        if ('code' in found) {
          this.#leaveOut(found);
        } else if (batch.push(found) >= BATCH.count || (bytes += bytesOf(found)) >= BATCH.bytes) {
          bytes = 0;
          await this.#merge(batch.splice(0));
        }
      }
    } finally {
      await this.#merge(batch);
    }
  }

  async #merge(fields: readonly Field[]): Promise<void> {
    const winners = new Map<string, Entry>();
    for (const entry of (await Promise.all(fields.map((field) => this.#verify(field)))).flat()) {
      const name = entry.soul + SEPARATOR + entry.key;
      if (outranks(entry, winners.get(name))) winners.set(name, entry);
    }
    const addresses = [...winners.values()];
    const stored = await this.store.update({
      addresses,
      decide: (present) => ({ entries: addresses.filter((entry, at) => outranks(entry, present[at])) }),
    });
    this.tally.stored += stored.length;
  }

  async #verify(field: Field): Promise<Entry[]> {
    try {
      const entries = await this.#verifier.entriesOf(field);
      this.tally.verified++;
      return entries;
    } catch (thrown) {
      const { code, message } = asRefusal(thrown);
      this.#leaveOut({ soul: field.soul, key: field.key, code, message });
      return [];
    }
  }

  #leaveOut(item: LeftOut): void {
    const { leftOut } = this.tally;
    leftOut[item.code] = (leftOut[item.code] ?? 0) + 1;
    this.onLeftOut(item);
  }
}
