/** GUN's part in withdrawing: its memory and chains change, while storage keeps a hidden field for when it counts again. */
import type { Display, Held, Place } from '../../peer/host';
import { isSameWrite } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { Hook } from '../../support/hook';
import type { GunRetractor } from './retractor';
import type { Storage } from './storage';

export class GunDisplay implements Display {
  /** A field has been brought back, which other peers have yet to hear. */
  readonly onRestored = new Hook<[Field]>();

  constructor(
    private readonly memory: Held,
    private readonly storage: Storage,
    private readonly retractor: GunRetractor,
  ) {}

  hide(field: Field): void {
    this.retractor.remove(field);
  }

  async reload(
    { soul, key }: Required<Place>,
    hidden: Field | undefined,
    carrier: 'answer' | 'lookup',
  ): Promise<void> {
    if (hidden) await this.storage.offer(hidden, carrier);
    await this.storage.load(soul, key, carrier);
  }

  announce(place: Required<Place>, before: Field | undefined): void {
    const field = this.memory.fieldAt(place.soul, place.key);
    if (before) this.retractor.stopFollowing(before);
    if (!field && before) this.retractor.announceAbsence(place);
    if (field && !isSameWrite(field, before)) this.onRestored.call(field);
  }
}
