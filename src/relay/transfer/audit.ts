/** Checks a store at one moment: each entry as an import would judge it, and the store's counts against its entries. */
import type { Settings } from '../../peer/options';
import { isForgotten } from '../../peer/wire/graph';
import { keptIn } from '../../peer/writes/kept';
import { asRefusal, quote, type Code } from '../../support/errors';
import { MIB } from '../../support/limits';
import { targetOf } from '../leads';
import type { Account, Counts, Store, StoredEntry } from '../stores/store';
import { accountsOf, bytesOf } from '../stores/usage';
import { Verifier } from './verifier';

const BATCH = { count: 256, bytes: 8 * MIB };

export interface Problem {
  code: Code | 'unreadable' | 'miscounted';
  message: string;
  soul?: string;
  key?: string;
}

/** The counts as the entries give them. */
class Recount {
  fields = 0;
  #records = 0;
  #sequence = 0;
  readonly #usage = new Map<Account, number>();

  add(entry: StoredEntry): void {
    this.fields++;
    if (entry.isRecord) this.#records++;
    this.#sequence = Math.max(this.#sequence, entry.sequence);
    const bytes = bytesOf(entry);
    for (const account of accountsOf(entry))
      this.#usage.set(account, (this.#usage.get(account) ?? 0) + bytes);
  }

  async differencesFrom(counts: Counts): Promise<string[]> {
    const differences: string[] = [];
    const compare = (what: string, stored: number | undefined, found: number): void => {
      if (stored !== found)
        differences.push(`The store counts ${stored} ${what}, and its entries give ${found}.`);
    };
    compare('fields', counts.fields, this.fields);
    compare('rows', counts.rows, this.fields);
    compare('records', counts.records, this.#records);
    // The latest change may have been removed since.
    if (counts.sequence < this.#sequence) compare('changes', counts.sequence, this.#sequence);
    const accounts = [...this.#usage.keys()];
    for (let some; (some = accounts.splice(-BATCH.count)).length;) {
      const usage = await counts.usage(some);
      some.forEach((account, at) => compare(`bytes for ${account}`, usage[at], this.#usage.get(account)!));
    }
    return differences;
  }
}

async function problemWith(entry: StoredEntry, verifier: Verifier): Promise<Problem | undefined> {
  const { soul, key } = entry;
  if (targetOf(entry)) return undefined;
  const field = keptIn(entry) ?? entry;
  try {
    const write = await verifier.verify(field);
    // Blocks go by the stored writer.
    if (!write || write.writer === entry.writer) return undefined;
    return { soul, key, code: 'malformed', message: 'It is filed under a writer who did not sign it.' };
  } catch (thrown) {
    const { code, message } = asRefusal(thrown);
    // A field that has outlived its soul's seconds is no longer served, and is no damage.
    return code === 'expired' && isForgotten(field, Date.now()) ? undefined : { soul, key, code, message };
  }
}

/** Resolves with the number of entries that it read. It stops at one that cannot be read. */
export async function audit(
  store: Store,
  settings: Settings,
  onProblem: (problem: Problem) => void,
): Promise<number> {
  const verifier = new Verifier(settings);
  const recount = new Recount();
  const batch: StoredEntry[] = [];
  let bytes = 0;
  let last: StoredEntry | undefined;
  const verifyBatch = async (): Promise<void> => {
    bytes = 0;
    const problems = await Promise.all(batch.splice(0).map((entry) => problemWith(entry, verifier)));
    for (const problem of problems) if (problem) onProblem(problem);
  };
  const compareCounts = async (counts: Counts): Promise<void> => {
    for (const message of await recount.differencesFrom(counts)) onProblem({ code: 'miscounted', message });
  };
  try {
    for await (last of store.snapshot(compareCounts)) {
      recount.add(last);
      if (batch.push(last) >= BATCH.count || (bytes += bytesOf(last)) >= BATCH.bytes) await verifyBatch();
    }
  } catch (thrown) {
    const { cause, message } = thrown as Error;
    const where = last ? `after ${quote(last.key)} of ${quote(last.soul)}` : 'at the start';
    const reason = cause instanceof Error ? cause.message : message;
    onProblem({
      code: 'unreadable',
      message: `Reading stopped ${where}, and the rest is unchecked: ${reason}`,
    });
  }
  await verifyBatch();
  return recount.fields;
}
