/** What one commit changes: each job's fields against what the store has, and against the jobs before it. */
import type { Refusal } from '../../peer/events';
import {
  bearsOnKept,
  outranks,
  settle,
  slotsNeeded,
  slotsOf,
  type IsCutOff,
  type SlotsNeeded,
} from '../../peer/places/model';
import { isOwners } from '../../peer/places/versions';
import { meet, type Admitted } from '../../peer/writes/admitted';
import { hasExpired, keeping, keptSoul } from '../../peer/writes/kept';
import { isErasure } from '../../pipeline/envelope';
import { erasedError, erasedLocation, erasureOver } from '../../pipeline/erasing/erasures';
import { placesOver } from '../../pipeline/erasing/places';
import { isNaturalPointer, WAY_POINTER_STATE } from '../../pipeline/field';
import { CertifyError } from '../../support/errors';
import { entryOf, isVersion, keptEntryIn, type SignedEntry } from '../entry';
import { leadsOf } from '../leads';
import { STAMP_NOTE, type Purges } from '../purging/purges';
import type { Quota } from '../rules/quota';
import { allFields } from '../stores/paging';
import type { Account, Address, Changes, Entry, Store, StoredEntry, Update } from '../stores/store';
import { PlaceMap } from './place-map';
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
  /** For history, which may have raced a revocation. A live write that is cut off has been refused. */
  isCutOff?: IsCutOff<SignedEntry>;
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
  slots: Set<string>;
  /** Whether all of them are needed, and so have to be listed. */
  listing?: 'due' | 'done';
}

/** An erasure keeps out what comes with it, lower erasures too. */
function erasuresFirst(fields: readonly Admitted[]): readonly Admitted[] {
  const erasures = fields
    .filter(isErasure)
    .sort((a, b) => erasedLocation(a).length - erasedLocation(b).length);
  return erasures.length ? [...erasures, ...fields.filter((field) => !isErasure(field))] : fields;
}

export class Batch implements Update {
  readonly addresses: Address[] = [];
  readonly accounts: Account[];
  readonly note = STAMP_NOTE;
  /** One for each job, once the store has called `decide`. */
  outcomes: Outcome[] = [];
  readonly #places = new PlaceMap<number>();
  readonly #candidates: Candidate[][];
  /** By the soul that keeps them. */
  readonly #needs = new Map<string, Need>();
  #isComplete = true;
  #lacksPurges = false;

  constructor(
    private readonly jobs: readonly Job[],
    private readonly quota: Quota,
    private readonly keepReplaced: number,
    private readonly purges: Purges,
  ) {
    this.#candidates = jobs.map(({ fields, origin }) =>
      erasuresFirst(fields).map((field) => ({ field, entry: entryOf(field, field.write, origin) })),
    );
    const entries = this.#candidates.flat().map(({ entry }) => entry);
    for (const entry of entries)
      for (const address of [entry, ...placesOver(entry), ...leadsOf(entry)]) this.#include(address);
    // Each nested put repeats its pointers, and one that stays behind should not cost its commit a second try.
    for (const { field, entry } of this.#candidates.flat()) {
      const isDatedWay = entry.state !== WAY_POINTER_STATE && isNaturalPointer(field, field.write?.value);
      if (isDatedWay && isVersion(entry) && !isOwners(entry))
        for (const key of slotsOf(entry)) this.#include({ soul: keptSoul(entry), key });
    }
    this.accounts = quota.accountsOf(entries);
  }

  /** Few writes replace another writer's, so kept values are not looked at until one does. Then it changes nothing. */
  decide(present: (StoredEntry | undefined)[], bytes: number[], stamp?: string): Changes {
    this.#lacksPurges = stamp !== this.purges.stamp;
    if (this.#lacksPurges) return { entries: [] };
    const space = new Workspace(this.#places, this.addresses, present, this.accounts, bytes);
    this.#isComplete = true;
    this.outcomes = this.jobs.map((job, at) => this.#apply(job, this.#candidates[at]!, space));
    if (!this.#isComplete) return { entries: [] };
    return {
      ...space.changes(),
      notes: Object.fromEntries(this.jobs.flatMap(({ notes }) => Object.entries(notes ?? {}))),
    };
  }

  /** Adds the addresses or purges that `decide` lacked. Returns whether there were any, so that the store must be asked again. */
  async widen(store: Store): Promise<boolean> {
    if (this.#lacksPurges) return this.purges.load(store).then(() => true);
    if (this.#isComplete) return false;
    for (const [soul, need] of this.#needs) {
      if (need.listing === 'due') for (const { key } of await allFields(store, soul)) need.slots.add(key);
      need.listing &&= 'done';
      for (const key of need.slots) this.#include({ soul, key });
    }
    return true;
  }

  #include(address: Address): void {
    if (!this.#places.has(address)) this.#places.set(address, this.addresses.push(address) - 1);
  }

  #apply(job: Job, candidates: Candidate[], space: Workspace): Outcome {
    const outcome = nothingChanged();
    const refused = job.recheck?.();
    if (refused instanceof Promise) return { ...nothingChanged(RECORDS_UNSETTLED), postponed: refused };
    const start = space.mark();
    for (const candidate of candidates) {
      const { field } = candidate;
      const result =
        refused?.get(field) ?? this.purges.refusalOf(field) ?? this.#place(job, candidate, space);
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
    { kind, isCutOff = () => false }: Job,
    { field, entry }: Candidate,
    space: Workspace,
  ): 'stored' | 'kept' | CertifyError | undefined {
    const erasure = erasureOver(entry, space);
    if (erasure) return isErasure(entry) ? undefined : erasedError(erasure);
    const present = space.get(entry);
    const meeting = meet(field, present);
    if (meeting instanceof CertifyError) return meeting;
    // Of two envelopes for one write, each relay keeps the one that it had first, until they compare their stores.
    if (meeting === 'repeats' && kind !== 'copy') return undefined;
    // A field without a verdict was held when it came, and has been replaced since.
    if (meeting === 'yields' || (!field.write && !outranks(field, present))) return undefined;

    const start = space.mark();
    let result: 'stored' | 'kept' | undefined;
    if (present && isVersion(entry) && isVersion(present) && bearsOnKept(entry, present, isCutOff)) {
      result = this.#settle(entry, present, isCutOff, space);
    } else if (outranks(field, present)) {
      for (const each of [entry, ...(present ? [] : leadsOf(entry))]) space.set(each, each);
      result = 'stored';
    }
    const refusal =
      kind === 'records'
        ? undefined
        : this.quota.refusalOf(entry, present, space.growthSince(start), space.usage);
    if (!refusal) return result;
    space.undo(start);
    return result === 'stored' ? refusal : undefined;
  }

  #settle(
    arrived: SignedEntry,
    holder: SignedEntry,
    isCutOff: IsCutOff<SignedEntry>,
    space: Workspace,
  ): 'stored' | 'kept' | undefined {
    const soul = keptSoul(holder);
    const slots = this.#slotsAtHand(soul, slotsNeeded(arrived, holder), space);
    if (!slots) return undefined;
    const kept = new Map<string, SignedEntry>();
    for (const key of slots) {
      const entry = space.get({ soul, key });
      const version = entry && keptEntryIn(entry);
      if (version) kept.set(key, version);
    }
    const settled = settle(arrived, { holder, kept }, isCutOff);
    if (settled.holder !== holder) space.set(holder, settled.holder);
    const now = Date.now();
    let isKept = false;
    for (const key of slots) {
      const version = settled.kept.get(key);
      if (version === kept.get(key)) continue;
      const entry = version && { ...version, origin: undefined, ...keeping(version, key, now) };
      const stays = entry !== undefined && !hasExpired(entry, now, this.keepReplaced);
      space.set({ soul, key }, stays ? entry : undefined);
      isKept ||= stays && version === arrived;
    }
    return settled.holder === arrived ? 'stored' : isKept ? 'kept' : undefined;
  }

  /** Returns the slots if this commit has read them all. If not, it notes them for the next try. */
  #slotsAtHand(soul: string, wanted: SlotsNeeded, space: Workspace): Set<string> | undefined {
    const need = this.#needs.get(soul) ?? { slots: new Set() };
    this.#needs.set(soul, need);
    for (const slot of wanted.slots) need.slots.add(slot);
    if (wanted.andAllOthers) need.listing ??= 'due';
    const slots = wanted.andAllOthers ? need.slots : new Set(wanted.slots);
    if (need.listing !== 'due' && [...slots].every((key) => space.has({ soul, key }))) return slots;
    this.#isComplete = false;
    return undefined;
  }
}
