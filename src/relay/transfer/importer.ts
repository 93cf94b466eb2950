/** Verifies fields and merges them into a store, a batch at a time. Importing a field twice changes nothing. */
import type { Settings } from '../../peer/options';
import { isPrivateSoul } from '../../peer/wire/graph';
import { endedCopies, type Admitted } from '../../peer/writes/admitted';
import { keptIn } from '../../peer/writes/kept';
import { isErasure } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import { asRefusal, type Code } from '../../support/errors';
import { MIB } from '../../support/limits';
import { Quota } from '../rules/quota';
import { Committer } from '../commits/committer';
import type { Store } from '../stores/store';
import { bytesOf } from '../stores/usage';
import { finishSweeping } from '../sweeping/sweeper';
import type { Found, LeftOut } from './found';
import { Verifier } from './verifier';

const BATCH = { count: 1000, bytes: 8 * MIB };

export interface Tally {
  /** Fields that passed, whether or not the store had them already. */
  verified: number;
  /** Entries that changed the store. */
  stored: number;
  leftOut: Partial<Record<Code, number>>;
  /** Fields that an erasure kept out, if any. They are no loss. */
  erased?: number;
}

export class Importer {
  readonly #verifier: Verifier;
  readonly #committer: Committer;
  #hasMetErasure = false;

  constructor(
    private readonly store: Store,
    settings: Settings,
    private readonly onLeftOut: (item: LeftOut) => void,
    readonly tally: Tally = { verified: 0, stored: 0, leftOut: {} },
  ) {
    this.#verifier = new Verifier(settings);
    this.#committer = new Committer(store, new Quota({}), settings.keepReplaced);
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
    if (this.#hasMetErasure) await finishSweeping(this.store);
  }

  async #merge(found: readonly Field[]): Promise<void> {
    // A Radisk folder of the plugin's has its notes, and the values that it kept, in nodes of their own.
    const fields = found.flatMap((field) => (isPrivateSoul(field.soul) ? (keptIn(field) ?? []) : field));
    fields.sort((a, b) => a.state - b.state);
    const admitted = (await Promise.all(fields.map((field) => this.#verify(field)))).flat();
    // The records may come later than the data, so any write may turn out to be cut off, and leave its writer's earlier one.
    const job = {
      fields: [...admitted, ...endedCopies(admitted)],
      kind: 'copy',
      isCutOff: () => true,
    } as const;
    const { stored, kept, refusals, failure } = await this.#committer.commit(job);
    if (failure) throw failure;
    this.#hasMetErasure ||= admitted.some(isErasure);
    for (const { soul, key, error } of refusals) {
      if (error.code === 'erased') this.tally.erased = (this.tally.erased ?? 0) + 1;
      else this.#leaveOut({ soul, key, code: error.code, message: error.message });
    }
    this.tally.stored += stored.length + kept.length;
  }

  async #verify(field: Field): Promise<Admitted | []> {
    try {
      const write = await this.#verifier.verify(field);
      this.tally.verified++;
      return { ...field, write };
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
