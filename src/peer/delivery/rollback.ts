/** Takes a put of this process's own back, and shows what the relays have in its place. */
import type { Field } from '../../pipeline/field';
import type { Connections } from '../connections/connections';
import type { Eraser } from '../host';
import type { Lookups } from '../records/lookups';

const PATIENCE_MS = 5000;

export class Rollback {
  constructor(
    private readonly connections: Connections,
    private readonly lookups: Lookups,
    private readonly eraser?: Eraser,
  ) {}

  async replace(field: Field, replacement: Field | undefined): Promise<void> {
    const erased = this.eraser?.replace(field, replacement, 'storage');
    await erased?.finally(() => this.#askAbout(field));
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
