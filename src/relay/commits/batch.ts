/** What one commit changes: each job's fields against what the store has, and against the jobs before it. */
import type { Refusal } from '../../peer/events';
import { nameOf } from '../../peer/records/watch';
import { meet, outranks, type Admitted } from '../../peer/writes/admitted';
import { bearsOnKept, keeping, keptAfter, keptIn, keptSoul, type Version } from '../../peer/writes/kept';
import { ownerOf } from '../../policy/location';
import { CertifyError } from '../../support/errors';
import { entryOf } from '../entry';
import type { Quota } from '../rules/quota';
import { allFields } from '../stores/paging';
import type { Account, Address, Changes, Entry, Store, StoredEntry, Update } from '../stores/store';
import { Workspace } from './workspace';

export interface Job {
  fields: readonly Admitted[];
  /**
   * What the fields are: a put, whose fields are taken one by one; a unit, taken whole or not at all; a part of another
   * store; or records that this relay needs, whatever its quotas.
   */
  kind: 'put' | 'unit' | 'copy' | 'records';
  /** For a copy: the run of the relay that it comes from. */
  origin?: string;
  notes?: Changes['notes'];
  /** Asked inside the commit: the fields that the records now refuse, or a promise while some of those are not at hand. */
  recheck?: () => Map<Admitted, CertifyError> | Promise<unknown>;
}

export interface Outcome {
  /** The fields that now hold their places. */
  stored: Admitted[];
  /** Those that came too late for that, and are kept in case the later ones are withdrawn. */
  kept: Admitted[];
  refusals: Refusal[];
  /** Why the store could change nothing. */
  failure?: CertifyError;
  /** The job was left out, and may be given again after this. Loading records can take a commit of its own. */
  postponed?: Promise<unknown>;
}

export const nothingChanged = (failure?: CertifyError): Outcome => ({
  stored: [],
  kept: [],
  refusals: [],
  failure,
});

const RECORDS_UNSETTLED = new CertifyError('unavailable', 'The revocation records did not load. Try again.');

interface Candidate {
  field: Admitted;
  entry: Entry;
}

/** The kept values that a commit turns out to need, in one place. */
interface Need {
  writers: Set<string>;
  /** The owner's write clears them all, so they have to be listed. */
  listing?: 'due' | 'done';
}

const isVersion = (entry: Entry): entry is Entry & Version =>
  entry.writer !== undefined && ownerOf(entry.soul) !== undefined;

export class Batch implements Update {
  readonly addresses: Address[] = [];
  readonly accounts: Account[];
  /** One for each job, once the store has called `decide`. */
  outcomes: Outcome[] = [];
  readonly #places = new Map<string, number>();
  readonly #candidates: Candidate[][];
  /** By the soul that keeps them. */
  readonly #needs = new Map<string, Need>();
  #isComplete = true;

  constructor(
    private readonly jobs: readonly Job[],
    private readonly quota: Quota,
    private readonly keepReplaced: number,
  ) {
    this.#candidates = jobs.map(({ fields, origin }) =>
      fields.map((field) => ({ field, entry: entryOf(field, field.write, origin) })),
    );
    const entries = this.#candidates.flat().map(({ entry }) => entry);
    for (const entry of entries) this.#include(entry);
    this.accounts = quota.accountsOf(entries);
  }

  /** Few writes replace another writer's, so kept values are not looked at until one does. Then it changes nothing. */
  decide(present: (StoredEntry | undefined)[], bytes: number[]): Changes {
    const space = new Workspace(this.#places, this.addresses, present, this.accounts, bytes);
    this.#isComplete = true;
    this.outcomes = this.jobs.map((job, at) => this.#apply(job, this.#candidates[at]!, space));
    if (!this.#isComplete) return { entries: [] };
    return {
      ...space.changes(),
      notes: Object.fromEntries(this.jobs.flatMap(({ notes }) => Object.entries(notes ?? {}))),
    };
  }

  /** Adds the addresses that `decide` lacked. Returns whether there were any, so that the store must be asked again. */
  async widen(store: Store): Promise<boolean> {
    if (this.#isComplete) return false;
    for (const [soul, need] of this.#needs) {
      if (need.listing === 'due') for (const { key } of await allFields(store, soul)) need.writers.add(key);
      need.listing &&= 'done';
      for (const key of need.writers) this.#include({ soul, key });
    }
    return true;
  }

  #include(address: Address): void {
    const name = nameOf(address);
    if (!this.#places.has(name)) this.#places.set(name, this.addresses.push(address) - 1);
  }

  #apply(job: Job, candidates: Candidate[], space: Workspace): Outcome {
    const outcome = nothingChanged();
    const refused = job.recheck?.();
    if (refused instanceof Promise) return { ...nothingChanged(RECORDS_UNSETTLED), postponed: refused };
    const start = space.mark();
    for (const candidate of candidates) {
      const { field } = candidate;
      const result = refused?.get(field) ?? this.#place(job, candidate, space);
      if (result instanceof CertifyError)
        outcome.refusals.push({
          error: result,
          soul: field.soul,
          key: field.key,
          writer: field.write?.writer,
        });
      else if (result) outcome[result].push(field);
    }
    if (job.kind !== 'unit' || !outcome.refusals.length) return outcome;
    space.undo(start);
    return { ...nothingChanged(), refusals: outcome.refusals };
  }

  /** Puts a field where it belongs, if anywhere, or says why it may not be stored. */
  #place(
    { kind }: Job,
    { field, entry }: Candidate,
    space: Workspace,
  ): 'stored' | 'kept' | CertifyError | undefined {
    const present = space.get(entry);
    const meeting = meet(field, present);
    if (meeting instanceof CertifyError) return meeting;
    // Of two envelopes for one write, each relay keeps the one that it had first, until they compare their stores.
    if (meeting === 'repeats' && kind !== 'copy') return undefined;
    // A field without a verdict was held when it came, and has been replaced since.
    const wins = meeting !== 'yields' && outranks(field, present);
    if (!wins && !field.write) return undefined;

    const start = space.mark();
    if (wins) space.set(entry, entry);
    const isKept = present && this.#keep(entry, present, wins, field, space);
    const refusal =
      kind === 'records'
        ? undefined
        : this.quota.refusalOf(entry, present, space.growthSince(start), space.usage);
    if (!refusal) return wins ? 'stored' : isKept ? 'kept' : undefined;
    space.undo(start);
    return wins ? refusal : undefined;
  }

  /** Returns whether the loser is kept. */
  #keep(entry: Entry, present: Entry, wins: boolean, { meetsRevoked }: Admitted, space: Workspace): boolean {
    const [winner, loser] = wins ? [entry, present] : [present, entry];
    if (!isVersion(winner) || !isVersion(loser) || !bearsOnKept(winner, loser, meetsRevoked)) return false;
    const soul = keptSoul(winner);
    const owner = ownerOf(winner.soul)!;
    const need = this.#needs.get(soul) ?? { writers: new Set() };
    this.#needs.set(soul, need);
    for (const writer of [winner.writer, loser.writer, owner]) need.writers.add(writer);
    const hasOwner = winner.writer === owner || loser.writer === owner;
    if (hasOwner) need.listing ??= 'due';
    const writers = hasOwner ? [...need.writers] : [winner.writer, loser.writer, owner];
    if (need.listing === 'due' || writers.some((key) => !space.has({ soul, key })))
      return (this.#isComplete = false);

    const kept = new Map<string, Version>();
    for (const key of writers) {
      const entry = space.get({ soul, key });
      if (entry) kept.set(key, keptIn(entry)!);
    }
    const changes = keptAfter(winner, loser, kept, this.keepReplaced, wins && !meetsRevoked);
    for (const [key, version] of changes)
      space.set({ soul, key }, version && { ...loser, origin: undefined, ...keeping(version, Date.now()) });
    return changes.get(loser.writer) !== undefined;
  }
}
