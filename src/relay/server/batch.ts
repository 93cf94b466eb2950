/** What one commit changes: each job's fields against what the store has, and against the jobs before it. */
import type { Refusal } from '../../peer/events';
import { nameOf } from '../../peer/records/watch';
import { meet, outranks, type Admitted } from '../../peer/writes/admitted';
import { CertifyError } from '../../support/errors';
import { entryOf } from '../entry';
import type { Quota } from '../rules/quota';
import type { Account, Address, Changes, Entry, StoredEntry, Update } from '../stores/store';
import { usageChanges } from '../stores/usage';

export interface Job {
  fields: readonly Admitted[];
  /**
   * What the fields are: a put, whose fields are taken one by one; a unit, taken whole or not at all; a page of another
   * relay's store; or records that this relay needs, whatever its quotas.
   */
  kind: 'put' | 'unit' | 'copy' | 'records';
  /** For a copy: the run of the relay that it comes from. */
  origin?: string;
  notes?: Changes['notes'];
}

export interface Outcome {
  /** The fields that changed the store. */
  stored: Admitted[];
  refusals: Refusal[];
  /** Why the store could change nothing. */
  failure?: CertifyError;
}

interface Candidate {
  field: Admitted;
  entry: Entry;
  /** Its address's place in the batch. */
  at: number;
}

export class Batch implements Update {
  readonly addresses: Address[] = [];
  readonly accounts: Account[];
  /** One for each job, once the store has called `decide`. */
  outcomes: Outcome[] = [];
  readonly #candidates: Candidate[][];

  constructor(
    private readonly jobs: readonly Job[],
    private readonly quota: Quota,
  ) {
    const places = new Map<string, number>();
    const placeOf = (address: Address): number => {
      const name = nameOf(address);
      let at = places.get(name);
      if (at === undefined) places.set(name, (at = this.addresses.push(address) - 1));
      return at;
    };
    this.#candidates = jobs.map(({ fields, origin }) =>
      fields.map((field) => ({ field, entry: entryOf(field, field.write, origin), at: placeOf(field) })),
    );
    this.accounts = quota.accountsOf(this.#candidates.flat().map(({ entry }) => entry));
  }

  decide(present: (StoredEntry | undefined)[], bytes: number[]): Changes {
    const current: (Entry | undefined)[] = [...present];
    const usage = new Map(this.accounts.map((account, at) => [account, bytes[at]!]));
    this.outcomes = this.jobs.map((job, at) => this.#apply(job, this.#candidates[at]!, current, usage));
    return {
      entries: current.filter((entry, at): entry is Entry => entry !== present[at]),
      notes: Object.fromEntries(this.jobs.flatMap(({ notes }) => Object.entries(notes ?? {}))),
    };
  }

  #apply(
    job: Job,
    candidates: Candidate[],
    current: (Entry | undefined)[],
    usage: Map<Account, number>,
  ): Outcome {
    const outcome: Outcome = { stored: [], refusals: [] };
    const undo: (() => void)[] = [];
    const replace = (at: number, entry: Entry | undefined): void => {
      if (usage.size) {
        for (const [account, change] of usageChanges(entry ? [entry] : [], [current[at]]))
          if (usage.has(account)) usage.set(account, usage.get(account)! + change);
      }
      current[at] = entry;
    };

    for (const { field, entry, at } of candidates) {
      const before = current[at];
      const verdict = this.#verdictOn(job, field, entry, before, usage);
      if (verdict instanceof CertifyError) {
        outcome.refusals.push({
          error: verdict,
          soul: field.soul,
          key: field.key,
          writer: field.write?.writer,
        });
      } else if (verdict) {
        replace(at, entry);
        undo.push(() => replace(at, before));
        outcome.stored.push(field);
      }
    }
    if (job.kind !== 'unit' || !outcome.refusals.length) return outcome;
    for (const step of undo.reverse()) step();
    return { ...outcome, stored: [] };
  }

  /** Whether a field takes its place, or why it may not. */
  #verdictOn(
    { kind }: Job,
    field: Admitted,
    entry: Entry,
    present: Entry | undefined,
    usage: Map<Account, number>,
  ): boolean | CertifyError {
    const meeting = meet(field, present);
    if (meeting instanceof CertifyError) return meeting;
    // Of two envelopes for one write, each relay keeps the one that it had first, until they compare their stores.
    const competes = meeting === 'competes' || (meeting === 'repeats' && kind === 'copy');
    if (!competes || !outranks(field, present)) return false;
    return (kind === 'records' ? undefined : this.quota.refusalOf(entry, present, usage)) ?? true;
  }
}
