/** Takes a put of this process's own back, and shows what the relays have in its place. */
import type { Certificates } from '../../certificate/verify';
import { namedWriter, openEnvelope } from '../../pipeline/envelope';
import type { Field } from '../../pipeline/field';
import type { Connections } from '../connections/connections';
import type { Retractor } from '../host';
import type { Settings } from '../options';
import type { Lookups } from '../records/lookups';
import { guardianOf } from '../wire/graph';
import type { Withdrawals } from '../writes/withdrawals';

const PATIENCE_MS = 5000;

export class Rollback {
  constructor(
    private readonly connections: Connections,
    private readonly lookups: Lookups,
    private readonly withdrawals: Withdrawals,
    private readonly certificates: Certificates,
    private readonly settings: Pick<Settings, 'limits'>,
    private readonly retractor?: Retractor,
  ) {}

  async replace(field: Field, replacement: Field | undefined): Promise<void> {
    const retracted = this.retractor?.replace(field, replacement, 'storage');
    if (!retracted) return;
    this.withdrawals.retract(field);
    await Promise.all([
      retracted.finally(() => this.#askAbout(field)),
      replacement && this.#review(replacement),
    ]);
  }

  /** A record may have voided the replacement while it was out of sight. */
  async #review(field: Field): Promise<void> {
    const owner = guardianOf(field.soul);
    if (!owner || !namedWriter(field.value)) return;
    const { chain, writer, value } = openEnvelope(
      field.value,
      owner,
      this.certificates,
      this.settings.limits,
    );
    if (chain) this.withdrawals.track(field, await this.certificates.verify(chain, owner), writer, value);
  }

  /** While the field was held, it hid whatever older value a relay sent. */
  #askAbout({ soul, key }: Field): void {
    for (const relay of this.connections.trusted()) {
      const lookup = this.lookups.open(relay, 'answer');
      relay.transport.send({ '#': lookup.id, get: { '#': soul, '.': key } });
      void this.lookups.within(lookup, PATIENCE_MS);
    }
  }
}
