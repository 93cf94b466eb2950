/** Stores a page of another relay's changes. What records merely hide is kept, because a block can be lifted. */
import type { Connection } from '../../peer/connections/connection';
import type { Events } from '../../peer/events';
import { changesNothing } from '../../peer/places/model';
import { guardianOf, readGraph } from '../../peer/wire/graph';
import { endedCopies, type Admitted } from '../../peer/writes/admitted';
import { erasureOver } from '../../pipeline/erasing/erasures';
import type { Field } from '../../pipeline/field';
import type { Operator } from '../../pipeline/operator';
import { isRecordField } from '../../pipeline/records/kinds';
import { issuerOfEnded } from '../../pipeline/records';
import { asRefusal, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { entryOf } from '../entry';
import type { Job } from '../commits/batch';
import type { Committer } from '../commits/committer';
import { heldAt } from '../erasures';
import type { View } from '../server/view';
import type { Changes, Store } from '../stores/store';
import type { Verifier } from '../transfer/verifier';

export class Intake {
  /** Fields have been stored. */
  readonly onStored = new Hook<[stored: Admitted[], from: Connection]>();
  /** Those of them that no record hides. */
  readonly onShown = new Hook<[shown: Field[], from: Connection]>();
  /** Whether anyone would be sent a field. The records of all others' owners need not be loaded. */
  isAwaited: (field: Field, from: Connection) => boolean = () => true;
  /** A field has been kept behind a later one. */
  readonly onKept = new Hook<[Field]>();
  /** A page has been dealt with, or has failed. */
  readonly onPage = new Hook<[from: Connection, failure?: unknown]>();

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
    graphs: unknown[],
    origin: string | undefined,
    notes: Changes['notes'],
    from: Connection,
  ): Promise<boolean> {
    const contents = graphs.map(readGraph);
    const fields = contents.flatMap((each) => each.fields).sort((a, b) => a.state - b.state);
    // The records first, because they decide what becomes of the rest.
    const records = fields.filter((field) => isRecordField(field));
    const rest = fields.filter((field) => !isRecordField(field));
    try {
      if (records.length) await this.#store(records, { origin }, from);
      await this.#store(rest, { origin, notes }, from);
    } catch (thrown) {
      this.onPage.call(from, thrown);
      return false;
    }
    this.onPage.call(from);
    for (const refusal of contents.flatMap(({ unreadable }) => unreadable))
      this.events.reject(refusal, 'trusted');
    return true;
  }

  async #store(fields: Field[], job: Pick<Job, 'origin' | 'notes'>, from: Connection): Promise<void> {
    const held = await heldAt(this.store, fields);
    // A relay that has yet to hear of an erasure sends what it closes, which is no fault.
    const news = fields.filter(
      (field) => !erasureOver(field, held) && !changesNothing(field, held.fieldAt(field.soul, field.key)),
    );
    const admitted = (await Promise.all(news.map((field) => this.#judge(field)))).flat();
    const all = [...admitted, ...endedCopies(admitted)];
    const { stored, kept, refusals, failure } = await this.committer.commit({
      ...job,
      fields: all,
      kind: 'copy',
      isCutOff: await this.view.cutOffAmong(admitted, held),
    });
    if (failure) throw failure;
    for (const refusal of refusals) this.events.reject(refusal, 'trusted');
    this.onStored.call(stored, from);
    for (const field of kept) this.onKept.call(field);
    await this.#show(stored, from).catch(report);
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
    const awaited = stored.filter((field) => this.isAwaited(field, from));
    const { entries } = await this.view.of(awaited.map((field) => entryOf(field, field.write)));
    this.onShown.call(entries, from);
  }
}
