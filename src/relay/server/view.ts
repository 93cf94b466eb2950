/** What is shown of the stored entries. Their signatures were verified on the way in, so only the records are asked. */
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { Clock, Held } from '../../peer/host';
import type { Settings } from '../../peer/options';
import { outranks, shownAmong, type IsCutOff } from '../../peer/places/model';
import { isWay } from '../../peer/places/versions';
import { nameOf as placeName } from '../../peer/records/watch';
import { guardianOf, isForgotten, isPrivateSoul } from '../../peer/wire/graph';
import type { Admitted } from '../../peer/writes/admitted';
import { hasExpired, keptSoul } from '../../peer/writes/kept';
import { isErasure, plainValue } from '../../pipeline/envelope';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import { whenLoaded, type Reading, type Records } from '../../pipeline/records';
import {
  GOOD_STANDING,
  isGood,
  mayReturn,
  standingOf,
  UNKNOWN_STANDING,
  validityOf,
  type Standing,
  type Validity,
} from '../../pipeline/standing';
import { asRefusal } from '../../support/errors';
import { Hook } from '../../support/hook';
import { entryOf, keptEntryIn, type SignedEntry } from '../entry';
import { closedAmong } from '../erasures';
import { allFields } from '../stores/paging';
import type { Entry, Store } from '../stores/store';

/** Neighbouring entries mostly have one writer and certificate. */
interface Run {
  entries: Entry[];
  writer?: string;
  /** `null` for a certificate that no longer passes this relay's limits. */
  grant?: Grant | null;
}

export interface Shown {
  /** For each place, the newest value that counts. */
  entries: Entry[];
  /** Whether any place's newest value does not, so that another relay may have a better one. */
  hasVoid: boolean;
  /** Those that close any of the places. */
  erasures: Field[];
}

export class View {
  /** An entry is not shown because its writer is blocked or no member, or is a lapsed pointer that has given way. */
  readonly onHidden = new Hook<[entry: Entry, grant: Grant, validity: Validity]>();

  constructor(
    private readonly store: Store,
    private readonly certificates: Certificates,
    private readonly records: Records,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'keepReplaced'>,
  ) {}

  async of(stored: readonly Entry[]): Promise<Shown> {
    const now = this.clock.now();
    const served = stored.filter((entry) => !isForgotten(entry, now) && !isPrivateSoul(entry.soul));
    const closed = await closedAmong(this.store, served);
    const current = closed.size ? served.filter((entry) => !closed.has(entry)) : served;
    const erasures = [...new Set(closed.values())];
    const validities = await this.#validitiesOf(current);
    if (validities.every((validity) => validity === 'counts'))
      return { entries: current, hasVoid: false, erasures };
    const entries: Entry[] = [];
    for (const [at, entry] of current.entries()) {
      const shown = validities[at] === 'counts' ? entry : await this.#standInFor(entry, validities[at]!);
      if (shown) entries.push(shown);
    }
    return { entries, hasVoid: true, erasures };
  }

  /** Says which versions are cut off, under the certificates of some fields and of those in their places. */
  async cutOffAmong(fields: readonly Admitted[], held: Held): Promise<IsCutOff<SignedEntry>> {
    const arrivals = new Map<string, number>();
    for (const field of fields) arrivals.set(placeName(field), (arrivals.get(placeName(field)) ?? 0) + 1);
    // A version that has its place to itself meets no other, so its records need not be loaded.
    const hasRival = (field: Admitted): boolean =>
      arrivals.get(placeName(field))! > 1 || held.stateOf(field.soul, field.key) !== undefined;
    const entries = fields
      .filter((field) => field.write?.grant && hasRival(field))
      .flatMap((field) =>
        [
          entryOf(field, field.write),
          (held.fieldAt(field.soul, field.key) as Entry | undefined) ?? [],
        ].flat(),
      );
    const runs = await this.#runsOf(entries);
    const standings = await this.#standingsOf(runs);
    const nameOf = ({ soul, writer, certificate }: Entry): string =>
      `${guardianOf(soul)} ${writer} ${certificate}`;
    const dates = new Map<string, number>();
    for (const [at, { endedAt = Infinity, removedAt = Infinity }] of standings.entries()) {
      const date = Math.min(endedAt, removedAt);
      if (date < Infinity) dates.set(nameOf(runs[at]!.entries[0]!), date);
    }
    return (version) => dates.size > 0 && version.state >= (dates.get(nameOf(version)) ?? Infinity);
  }

  async grantOf({ soul, certificate }: Entry): Promise<Grant | null | undefined> {
    if (certificate === undefined) return undefined;
    const owner = guardianOf(soul);
    try {
      return owner ? await this.certificates.recall(this.certificates.parse(certificate), owner) : null;
    } catch {
      return null;
    }
  }

  async #standInFor(entry: Entry, validity: Validity): Promise<Entry | undefined> {
    const kept = await this.#keptAt(entry);
    const validities = new Map([[entry, validity]]);
    for (const [at, each] of (await this.#validitiesOf(kept)).entries()) validities.set(kept[at]!, each);
    const shown = shownAmong(validities);
    for (const [version, each] of validities)
      if (outranks(version, shown) && (mayReturn(each) || each === 'lapsed'))
        await this.#tellHidden(version, each);
    return shown;
  }

  async #tellHidden(entry: Entry, validity: Validity): Promise<void> {
    const grant = await this.grantOf(entry);
    if (grant) this.onHidden.call(entry, grant, validity);
  }

  async #keptAt(entry: Entry): Promise<Entry[]> {
    const fields = await allFields(this.store, keptSoul(entry));
    return fields
      .filter((field) => !hasExpired(field, this.clock.now(), this.settings.keepReplaced))
      .flatMap((field) => keptEntryIn(field) ?? []);
  }

  async #validitiesOf(entries: readonly Entry[]): Promise<Validity[]> {
    const runs = await this.#runsOf(entries);
    const standings = await this.#standingsOf(runs);
    return runs.flatMap((run, at) => validitiesIn(run, standings[at]!, this.records));
  }

  /** One writer's lists must not keep everyone's data in a node from its readers. */
  async #standingsOf(runs: readonly Run[]): Promise<Standing[]> {
    try {
      return await whenLoaded(this.records, (reading) => runs.map((run) => standingIn(run, reading)));
    } catch {
      return Promise.all(runs.map((run) => this.#standingAlone(run)));
    }
  }

  async #standingAlone(run: Run): Promise<Standing> {
    try {
      return await whenLoaded(this.records, (reading) => standingIn(run, reading));
    } catch (thrown) {
      // A list that may yet load is worth the reader's asking again.
      if (asRefusal(thrown).code === 'too-large' || run.entries.every(isWay)) return UNKNOWN_STANDING;
      throw thrown;
    }
  }

  async #runsOf(entries: readonly Entry[]): Promise<Run[]> {
    const runs: Run[] = [];
    let previous: Pick<Entry, 'soul' | 'writer' | 'certificate'> | undefined;
    for (const entry of entries) {
      const { soul, writer } = entry;
      // An erasure stands whatever has become of its certificate.
      const certificate = isErasure(entry) ? undefined : entry.certificate;
      if (
        previous &&
        previous.certificate === certificate &&
        previous.writer === writer &&
        previous.soul === soul
      )
        runs.at(-1)!.entries.push(entry);
      else
        runs.push({ entries: [entry], writer, grant: certificate ? await this.grantOf(entry) : undefined });
      previous = { soul, writer, certificate };
    }
    return runs;
  }
}

function standingIn({ entries, writer = '', grant }: Run, reading: Reading): Standing {
  if (grant === null) return UNKNOWN_STANDING;
  if (!grant || entries.every((entry) => entry.state === WAY_POINTER_STATE && isWay(entry)))
    return GOOD_STANDING;
  return standingOf(grant, writer, 'write', reading);
}

function validitiesIn({ entries, writer, grant }: Run, standing: Standing, records: Records): Validity[] {
  if (grant === null) return entries.map(() => 'revoked');
  return entries.map((entry) =>
    isGood(standing)
      ? 'counts'
      : validityOf(entry, { value: plainValue(entry.value), writer }, standing, records),
  );
}
