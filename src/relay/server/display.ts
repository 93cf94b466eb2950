/** The relay's part in withdrawing. Each read is shown what counts, so only its records and its subscribers need telling. */
import type { Display, Place } from '../../peer/host';
import { isWay } from '../../peer/places/versions';
import { isSameWrite } from '../../peer/wire/graph';
import type { Field } from '../../pipeline/field';
import { Hook } from '../../support/hook';
import type { Entry, Store } from '../stores/store';
import type { RecordCache } from './record-cache';
import type { View } from './view';

export class StoreDisplay implements Display {
  /** An entry is the one that is shown in its place again. */
  readonly onRestored = new Hook<[Entry]>();

  /** Set by the assembly. The one for lookups does not wait for records, which may be the ones being restored. */
  views?: Record<'answer' | 'lookup', View>;

  constructor(
    private readonly store: Store,
    private readonly cache: RecordCache,
  ) {}

  hide(field: Field): void {
    this.cache.remove(field);
  }

  async reload(place: Required<Place>, _: Field | undefined, carrier: 'answer' | 'lookup'): Promise<void> {
    const { stored, shown } = await this.#look(place, carrier);
    const cached = this.cache.fieldAt(place.soul, place.key);
    if (!shown || isSameWrite(shown, cached)) return;
    // Only a lapsed pointer is still cached and yet not shown.
    if (cached && isSameWrite(cached, stored)) this.cache.remove(cached);
    this.onRestored.call(shown);
  }

  /** A field has been kept behind a later one, which may be void. It may also have come between two ways, and so put the later in its place. */
  async hearKept(field: Field): Promise<void> {
    const { shown } = await this.#look(field, 'lookup');
    if (shown && (isSameWrite(field, shown) || (isWay(shown) && !isWay(field)))) this.onRestored.call(shown);
  }

  announce(): void {
    // Subscribers have heard each value as it was restored.
  }

  async #look(
    place: Required<Place>,
    carrier: 'answer' | 'lookup',
  ): Promise<{ stored?: Entry; shown?: Entry }> {
    const [stored] = await this.store.get([place]);
    return { stored, shown: stored && (await this.views?.[carrier].of([stored]))?.entries[0] };
  }
}
