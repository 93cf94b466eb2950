/** What is shown of the stored entries. Their signatures were verified on the way in, so only the records are asked. */
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { Clock, Held } from '../../peer/host';
import type { Settings } from '../../peer/options';
import { guardianOf, isForgotten, isPrivateSoul } from '../../peer/wire/graph';
import type { Admitted } from '../../peer/writes/admitted';
import { keptSoul, versionsIn } from '../../peer/writes/kept';
import { displacesLapsed } from '../../peer/writes/stand-ins';
import { namedWriter, plainValue } from '../../pipeline/envelope';
import { whenLoaded, type Reading, type Records } from '../../pipeline/records';
import { isGood, mayReturn, standingOf, validityOf, type Validity } from '../../pipeline/standing';
import { Hook } from '../../support/hook';
import { entryOf } from '../entry';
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
    const current = stored.filter((entry) => !isForgotten(entry, now) && !isPrivateSoul(entry.soul));
    const validities = await this.#validitiesOf(current);
    if (validities.every((validity) => validity === 'counts')) return { entries: current, hasVoid: false };
    const entries: Entry[] = [];
    for (const [at, entry] of current.entries()) {
      const shown = validities[at] === 'counts' ? entry : await this.#standInFor(entry, validities[at]!);
      if (shown) entries.push(shown);
    }
    return { entries, hasVoid: true };
  }

  /** A revoked write must not take the place of its writer's earlier one, so this marks the fields where it would. */
  async markRevoked(fields: readonly Admitted[], held: Held): Promise<void> {
    const certified = fields.filter(({ write }) => write?.grant);
    const winners = certified.map((field) => {
      const present = held.fieldAt(field.soul, field.key);
      const isOwnLater =
        present && present.state > field.state && namedWriter(present.value) === field.write!.writer;
      return isOwnLater ? (present as Entry) : entryOf(field, field.write);
    });
    const validities = await this.#validitiesOf(winners);
    certified.forEach(
      (field, at) => (field.meetsRevoked = validities[at] === 'revoked' || validities[at] === 'removed'),
    );
  }

  async grantOf({ soul, certificate }: Entry): Promise<Grant | null | undefined> {
    try {
      return certificate === undefined
        ? undefined
        : await this.certificates.verify(this.certificates.parse(certificate), guardianOf(soul)!);
    } catch {
      return null;
    }
  }

  async #standInFor(entry: Entry, validity: Validity): Promise<Entry | undefined> {
    const kept = await this.#keptAt(entry);
    const validities = await this.#validitiesOf(kept);
    const at = validities.findIndex((each) => each === 'counts' || each === 'lapsed');
    let shown = kept[at];
    if (
      validity === 'lapsed' &&
      !(shown && displacesLapsed(plainValue(shown.value), plainValue(entry.value)))
    )
      shown = entry;

    for (const [each, passedOver] of validities.slice(0, at < 0 ? undefined : at).entries())
      if (mayReturn(passedOver)) await this.#tellHidden(kept[each]!, passedOver);
    if (shown !== entry && (mayReturn(validity) || validity === 'lapsed'))
      await this.#tellHidden(entry, validity);
    return shown;
  }

  async #tellHidden(entry: Entry, validity: Validity): Promise<void> {
    const grant = await this.grantOf(entry);
    if (grant) this.onHidden.call(entry, grant, validity);
  }

  /** Newest first. */
  async #keptAt(entry: Entry): Promise<Entry[]> {
    const fields = await allFields(this.store, keptSoul(entry));
    const certificates = new Map(fields.map(({ key, certificate }) => [key, certificate]));
    return versionsIn(fields, this.clock.now(), this.settings.keepReplaced).map((version) => ({
      ...version,
      certificate: certificates.get(version.writer),
      isRecord: entry.isRecord,
    }));
  }

  async #validitiesOf(entries: readonly Entry[]): Promise<Validity[]> {
    const runs: Run[] = [];
    let previous: Entry | undefined;
    for (const entry of entries) {
      const { soul, writer, certificate } = entry;
      if (
        previous &&
        previous.certificate === certificate &&
        previous.writer === writer &&
        previous.soul === soul
      )
        runs.at(-1)!.entries.push(entry);
      else
        runs.push({ entries: [entry], writer, grant: certificate ? await this.grantOf(entry) : undefined });
      previous = entry;
    }
    return whenLoaded(this.records, (reading) => runs.flatMap((run) => validitiesIn(run, reading)));
  }
}

function validitiesIn({ entries, writer = '', grant }: Run, reading: Reading): Validity[] {
  if (!grant) return entries.map(() => (grant === null ? 'revoked' : 'counts'));
  const standing = standingOf(grant, writer, 'write', reading);
  return entries.map((entry) =>
    isGood(standing)
      ? 'counts'
      : validityOf(entry, { value: plainValue(entry.value), writer }, standing, reading.records),
  );
}
