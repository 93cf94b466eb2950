/** Which stored entries are shown. Their signatures were verified on the way in, so only the records are asked. */
import type { Grant } from '../../certificate/types';
import type { Certificates } from '../../certificate/verify';
import type { Clock } from '../../peer/host';
import { guardianOf, isForgotten } from '../../peer/wire/graph';
import { plainValue } from '../../pipeline/envelope';
import { isSharedPointer } from '../../pipeline/field';
import { whenLoaded, type Reading, type Records } from '../../pipeline/records';
import { standingOf, type Standing } from '../../pipeline/standing';
import type { Entry } from '../stores/store';

/** Neighbouring entries mostly have one writer and certificate. */
interface Run<E> {
  entries: E[];
  writer?: string;
  /** `null` for a certificate that no longer passes this relay's limits. */
  grant?: Grant | null;
}

export class View {
  constructor(
    private readonly certificates: Certificates,
    private readonly records: Records,
    private readonly clock: Clock,
  ) {}

  async filter<E extends Entry>(entries: readonly E[]): Promise<E[]> {
    const now = this.clock.now();
    const runs: Run<E>[] = [];
    let previous: E | undefined;
    for (const entry of entries) {
      if (isForgotten(entry, now)) continue;
      const { soul, writer, certificate } = entry;
      if (
        previous &&
        previous.certificate === certificate &&
        previous.writer === writer &&
        previous.soul === soul
      )
        runs.at(-1)!.entries.push(entry);
      else
        runs.push({
          entries: [entry],
          writer,
          grant: certificate ? await this.#grantOf(soul, certificate) : undefined,
        });
      previous = entry;
    }
    return whenLoaded(this.records, (reading) => runs.flatMap((run) => shownOf(run, reading)));
  }

  async #grantOf(soul: string, certificate: string): Promise<Grant | null> {
    try {
      return await this.certificates.verify(this.certificates.parse(certificate), guardianOf(soul)!);
    } catch {
      return null;
    }
  }
}

function shownOf<E extends Entry>({ entries, writer = '', grant }: Run<E>, reading: Reading): E[] {
  if (!grant) return grant === null ? [] : entries;
  const standing = standingOf(grant, writer, 'write', reading);
  return entries.filter((entry) => counts(entry, standing));
}

function counts(entry: Entry, { blocked, endedAt = Infinity }: Standing): boolean {
  return (!blocked && entry.state < endedAt) || isSharedPointer(entry, plainValue(entry.value));
}
