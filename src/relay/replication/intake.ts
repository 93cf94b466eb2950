/** Stores a page of another relay's changes. What records merely hide is kept, because a block can be lifted. */
import type { Connection } from '../../peer/connections/connection';
import type { Events } from '../../peer/events';
import { guardianOf, readGraph, sameValue } from '../../peer/wire/graph';
import { endedCopies, type Admitted } from '../../peer/writes/admitted';
import type { Field } from '../../pipeline/field';
import type { Operator } from '../../pipeline/operator';
import { issuerOfEnded } from '../../pipeline/records';
import { asRefusal, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { entryOf } from '../entry';
import type { Committer } from '../server/committer';
import { heldAt } from '../server/keeper';
import type { View } from '../server/view';
import type { Changes, Store } from '../stores/store';
import type { Verifier } from '../transfer/verifier';

export class Intake {
  /** Fields have been stored. */
  readonly onStored = new Hook<[stored: Admitted[], from: Connection]>();
  /** Those of them that no record hides. */
  readonly onShown = new Hook<[shown: Admitted[], from: Connection]>();

  constructor(
    private readonly store: Store,
    private readonly verifier: Verifier,
    private readonly committer: Committer,
    private readonly view: View,
    private readonly events: Events,
    private readonly operator?: Operator,
  ) {}

  /** Returns whether the page is dealt with. A field that this relay refuses is reported, and holds up no other. */
  async take(
    graph: unknown,
    origin: string | undefined,
    notes: Changes['notes'],
    from: Connection,
  ): Promise<boolean> {
    const { fields, unreadable } = readGraph(graph);
    const held = await heldAt(this.store, fields).catch(() => undefined);
    if (!held) return false;
    const news = fields.filter((field) => !isOutdated(field, held.fieldAt(field.soul, field.key)));
    const admitted = (await Promise.all(news.map((field) => this.#judge(field)))).flat();
    const all = [...admitted, ...endedCopies(admitted)];
    const { stored, refusals, failure } = await this.committer.commit({
      fields: all,
      kind: 'copy',
      origin,
      notes,
    });
    if (failure) return false;
    for (const refusal of [...unreadable, ...refusals]) this.events.reject(refusal, 'trusted');
    this.onStored.call(stored, from);
    await this.#show(stored, from).catch(report);
    return true;
  }

  async #judge(field: Field): Promise<Admitted | []> {
    const { operator } = this;
    try {
      operator?.screen(field, guardianOf(field.soul));
      const write = await this.verifier.verify(field);
      if (write) await operator?.vet(field, write, false);
      else await operator?.vetPublic(field);
      return { ...field, write, newsFrom: issuerOfEnded(field.soul) ? undefined : 'trusted' };
    } catch (thrown) {
      this.events.reject({ error: asRefusal(thrown), soul: field.soul, key: field.key }, 'trusted');
      return [];
    }
  }

  async #show(stored: Admitted[], from: Connection): Promise<void> {
    const shown = await this.view.filter(stored.map((field) => ({ ...entryOf(field, field.write), field })));
    this.onShown.call(
      shown.map(({ field }) => field),
      from,
    );
  }
}

/** What cannot win needs no signature check. */
function isOutdated(field: Field, present: Field | undefined): boolean {
  if (!present || field.state > present.state) return false;
  return field.state < present.state || sameValue(field.value, present.value);
}
