/** Takes a put of this process's own back, and shows what the relays have in its place. */
import type { Certificates } from '../../certificate/verify';
import { isErasure, namedWriter, openEnvelope } from '../../pipeline/envelope';
import { erasureOver } from '../../pipeline/erasing/erasures';
import type { Field } from '../../pipeline/field';
import { Hook } from '../../support/hook';
import type { Connections } from '../connections/connections';
import type { Held, Retractor } from '../host';
import type { Settings } from '../options';
import type { Lookups } from '../records/lookups';
import { guardianOf } from '../wire/graph';
import type { Withdrawals } from '../writes/withdrawals';

const PATIENCE_MS = 5000;

export class Rollback {
  /** An erasure has been taken back, so what it closed has to be fetched again. */
  readonly onReopened = new Hook<[erasure: Field]>();

  constructor(
    private readonly connections: Connections,
    private readonly lookups: Lookups,
    private readonly withdrawals: Withdrawals,
    private readonly certificates: Certificates,
    private readonly settings: Pick<Settings, 'limits'>,
    private readonly held: Held,
    private readonly retractor?: Retractor,
  ) {}

  async replace(field: Field, replacement: Field | undefined): Promise<void> {
    // Neither value may show below an erasure, and the erasure's sweep takes both.
    if (!isErasure(field) && erasureOver(field, this.held)) return;
    const retracted = this.retractor?.replace(field, replacement, 'storage');
    if (!retracted) return;
    this.withdrawals.retract(field);
    await Promise.all([
      retracted.finally(() => this.#askAbout(field)),
      replacement && this.#review(replacement),
    ]);
    if (isErasure(field) && !erasureOver({ ...field, value: null }, this.held)) this.onReopened.call(field);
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
