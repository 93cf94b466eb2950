/** The relay's part in a put: it is committed, and only then acknowledged and sent on. */
import type { Signatures } from '../../crypto/signatures';
import type { Connection } from '../../peer/connections/connection';
import type { Events } from '../../peer/events';
import type { Held } from '../../peer/host';
import { isWay } from '../../peer/places/versions';
import type { Audience } from '../../peer/records/audience';
import { nameOf } from '../../peer/records/watch';
import { guardianOf, toGraph } from '../../peer/wire/graph';
import type { Message } from '../../peer/wire/message';
import type { Admitted } from '../../peer/writes/admitted';
import type { Keeper, Progress, Put } from '../../peer/writes/keeper';
import type { Field } from '../../pipeline/field';
import { checkPublic, isCheckedPublic } from '../../pipeline/public';
import { report } from '../../support/errors';
import type { Rechecks } from '../cluster/recheck';
import type { Store } from '../stores/store';
import { nothingChanged, type Job, type Outcome } from '../commits/batch';
import type { Committer } from '../commits/committer';
import type { Forwarding } from './forwarding';
import type { RecordCache } from './record-cache';
import type { Subscriptions } from './subscriptions';
import type { View } from './view';

export async function heldAt(store: Store, fields: readonly Field[]): Promise<Held> {
  const found = new Map<string, Field>();
  for (const entry of await store.get(fields)) if (entry) found.set(nameOf(entry), entry);
  const fieldAt = (soul: string, key: string): Field | undefined =>
    found.size ? found.get(nameOf({ soul, key })) : undefined;
  return { fieldAt, stateOf: (soul, key) => fieldAt(soul, key)?.state };
}

export class StoreKeeper implements Keeper {
  readonly defersPublic = false;

  constructor(
    private readonly store: Store,
    private readonly committer: Committer,
    private readonly cache: RecordCache,
    private readonly view: View,
    private readonly subscriptions: Subscriptions,
    private readonly audience: Audience,
    private readonly forwarding: Forwarding,
    private readonly signatures: Signatures,
    private readonly events: Events,
    /** Looks again at what is shown in the place of a field that has been kept. */
    private readonly kept: (field: Field) => void,
    /** Tells the peer of a field that the store has taken. */
    private readonly merged: (field: Admitted, from?: Connection) => void,
    /** For a store that other relays change too. */
    private readonly rechecks?: Rechecks,
  ) {}

  look(fields: readonly Field[]): Promise<Held> {
    return heldAt(this.store, fields);
  }

  async fetch(soul: string, key: string): Promise<Field | undefined> {
    return (await this.store.get([{ soul, key }]))[0];
  }

  checksPublic(soul: string): boolean {
    return isCheckedPublic(soul);
  }

  checkPublic(field: Field): Promise<void> {
    return checkPublic(field, this.signatures);
  }

  /** The view puts kept values in the place of void ones, and nothing else reads the store. */
  keptAt(): Promise<Field[]> {
    return Promise.resolve([]);
  }

  prepare(): void {
    // Each commit compares its fields with the store.
  }

  /** The relay answers a put by itself, so a part can keep the id that others' answers are routed to. */
  partOf(message: Message): Message {
    return message;
  }

  async keepPut(
    { message, from, arrival, isUnit }: Put,
    fields: Admitted[],
    progress: Progress,
  ): Promise<void> {
    const recheck = this.rechecks?.(fields, arrival);
    const { stored, kept, refusals, failure } = await this.#commit(
      { fields, kind: isUnit ? 'unit' : 'put', recheck },
      from,
    );
    // The one that decides the answer is reported with it.
    for (const refusal of refusals.slice(progress.stored ? 1 : 0))
      this.events.reject(refusal, arrival.source, 'write', from);
    const answer = (): void => progress.stored?.(failure ? { error: failure } : refusals[0]);
    // A relay that passes a record on has answered its author already.
    const applied = from?.trusted ? undefined : this.audience.waitFor(stored, from);
    if (applied) applied.then(answer).catch(report);
    else answer();
    // A federated relay may need a way that stays behind here.
    progress.taken(stored.concat(kept.filter(isWay)));
    this.subscriptions.publish(stored, from, from && { to: from, id: message['#']! });
  }

  async keepAnswer({ message, from, lookup, arrival }: Put, fields: Admitted[]): Promise<void> {
    // A record holds here even if the disk will not take it. A signed one with no verdict is stored already, and may be void.
    for (const field of lookup ? fields : [])
      if (field.write ?? !guardianOf(field.soul)) this.cache.take(field);
    const recheck = this.rechecks?.(fields, arrival);
    const { stored, refusals } = await this.#commit(
      { fields, kind: lookup ? 'records' : 'put', recheck },
      from,
    );
    for (const refusal of refusals) this.events.reject(refusal, arrival.source, 'write', from);
    const asker = from && fields.length ? this.forwarding.answered(message['@']!, from) : undefined;
    if (asker && stored.length) this.forwarding.passBack({ '@': message['@'], put: toGraph(stored) }, asker);
    this.subscriptions.publish(stored, from, undefined, asker);
  }

  async keepCopies(fields: Field[]): Promise<void> {
    for (const field of fields) this.cache.take(field);
    await this.#commit({ fields, kind: 'records' });
  }

  async #commit(job: Job, from?: Connection): Promise<Outcome> {
    if (!job.fields.length) return nothingChanged();
    const isCutOff =
      from?.trusted && job.kind !== 'records' ? await this.#cutOffAmong(job.fields) : undefined;
    const outcome = await this.committer.commit({ ...job, isCutOff });
    for (const field of outcome.stored) this.merged(field, from);
    for (const field of outcome.kept) this.kept(field);
    return outcome;
  }

  async #cutOffAmong(fields: readonly Admitted[]): Promise<Job['isCutOff']> {
    try {
      return await this.view.cutOffAmong(fields, await this.look(fields));
    } catch {
      // The commit tells of a store that has failed.
      return undefined;
    }
  }
}
