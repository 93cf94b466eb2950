/** The relay's part in a put: it is committed, and only then acknowledged and sent on. */
import type { Signatures } from '../../crypto/signatures';
import type { Connection } from '../../peer/connections/connection';
import type { Events } from '../../peer/events';
import type { Held } from '../../peer/host';
import { isWay } from '../../peer/places/versions';
import type { Audience } from '../../peer/records/audience';
import { nameOf } from '../../peer/records/watch';
import { guardianOf, isSameWrite } from '../../peer/wire/graph';
import type { Message } from '../../peer/wire/message';
import type { Admitted } from '../../peer/writes/admitted';
import type { Keeper, Progress, Put } from '../../peer/writes/keeper';
import type { Field } from '../../pipeline/field';
import { checkPublic, isCheckedPublic } from '../../pipeline/public';
import { report } from '../../support/errors';
import type { Rechecks } from '../cluster/recheck';
import { heldAt } from '../erasures';
import type { Store } from '../stores/store';
import { nothingChanged, type Job, type Outcome } from '../commits/batch';
import type { Committer } from '../commits/committer';
import { PlaceMap } from '../commits/place-map';
import { slicesOf } from '../commits/slices';
import type { Forwarding } from './forwarding';
import type { RecordCache } from './record-cache';
import type { Subscriptions } from './subscriptions';
import type { View } from './view';

/** The places that the puts of one turn want to see. */
interface Look {
  places: PlaceMap<true>;
  fields: Field[];
  held: Promise<Held>;
}

export class StoreKeeper implements Keeper {
  readonly defersPublic = false;
  #look?: Look;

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

  /** One turn's puts share a look, or a hundred small puts to the place of a large value would each load it. */
  look(fields: readonly Field[]): Promise<Held> {
    const look = (this.#look ??= this.#beginLook());
    for (const field of fields) {
      if (look.places.has(field)) continue;
      look.places.set(field, true);
      look.fields.push(field);
    }
    return look.held;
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
    const { stored, kept, refusals, failure } = await this.#commitInSlices(
      fields,
      isUnit ? 'unit' : 'put',
      arrival,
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
    this.subscriptions.publish(
      stored,
      from,
      from && { to: from, id: message['#']!, wantsAcks: Boolean(message.ok) },
    );
  }

  async keepAnswer({ message, from, lookup, arrival }: Put, fields: Admitted[]): Promise<void> {
    // A record holds here even if the disk will not take it. A signed one with no verdict is stored already, and may be void.
    for (const field of lookup ? fields : [])
      if ((field.write ?? !guardianOf(field.soul)) && !this.committer.purges.covers(field))
        this.cache.take(field);
    const { stored, refusals } = await this.#commitInSlices(
      fields,
      lookup ? 'records' : 'put',
      arrival,
      from,
    );
    for (const refusal of refusals) this.events.reject(refusal, arrival.source, 'write', from);
    // An erasure may have been stored since the fields were judged.
    for (const { error, soul = '', key = '' } of lookup ? refusals : [])
      if (error.code === 'erased') this.cache.forgetClosed({ soul, key });
    const asker = from && fields.length ? this.forwarding.answered(message, stored, from) : undefined;
    this.subscriptions.publish(stored, from, undefined, asker);
    // Whoever sent something other than a read has had no answer from the store, so what is not new goes back too.
    if (from && this.forwarding.isReply(message))
      this.forwarding.passAnswer(message, message['@']!, from, await this.#passableAmong(fields, refusals));
  }

  async keepCopies(fields: Field[]): Promise<void> {
    for (const field of fields) this.cache.take(field);
    await this.#commit({ fields, kind: 'records' });
  }

  #beginLook(): Look {
    const fields: Field[] = [];
    const held = Promise.resolve().then(() => {
      this.#look = undefined;
      return heldAt(this.store, fields);
    });
    return { places: new PlaceMap(), fields, held };
  }

  /** A put's fields are taken one by one, so other commits may come between its slices. */
  async #commitInSlices(
    fields: readonly Admitted[],
    kind: Job['kind'],
    arrival: Put['arrival'],
    from?: Connection,
  ): Promise<Outcome> {
    const outcomes: Outcome[] = [];
    for (const slice of kind === 'put' ? slicesOf(fields) : [fields]) {
      const outcome = await this.#commit(
        { fields: slice, kind, recheck: this.rechecks?.(slice, arrival) },
        from,
      );
      if (slice === fields) return outcome;
      outcomes.push(outcome);
      if (outcome.failure) break;
    }
    return {
      stored: outcomes.flatMap(({ stored }) => stored),
      kept: outcomes.flatMap(({ kept }) => kept),
      refusals: outcomes.flatMap(({ refusals }) => refusals),
      failure: outcomes.at(-1)?.failure,
    };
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

  /** A signed field may be void, so it is passed on only if a read would show it. */
  async #passableAmong(fields: readonly Field[], refusals: Outcome['refusals']): Promise<Field[]> {
    const refused = new Set(refusals.map(({ soul = '', key }) => nameOf({ soul, key })));
    const held = await this.store.get(fields.filter(({ soul }) => guardianOf(soul)));
    const { entries } = await this.view.of(held.flatMap((entry) => entry ?? []));
    const shown = new Map(entries.map((entry) => [nameOf(entry), entry]));
    return fields.filter((field) =>
      guardianOf(field.soul) ? isSameWrite(field, shown.get(nameOf(field))) : !refused.has(nameOf(field)),
    );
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
