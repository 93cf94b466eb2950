/** GUN's part in a put that has arrived: its memory, its merge and its storage. */
import { isNewer } from '../../peer/held';
import type { Held } from '../../peer/host';
import type { Lookups } from '../../peer/records/lookups';
import { newId, type Done } from '../../peer/wire/message';
import type { Timekeeper } from '../../peer/time/timekeeper';
import { NOTES_SOUL } from '../../peer/wire/graph';
import type { Admitted } from '../../peer/writes/admitted';
import type { Keeper, Progress, Put } from '../../peer/writes/keeper';
import { WAY_POINTER_STATE, type Field } from '../../pipeline/field';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { andThen, type Awaitable } from '../../support/async';
import { Hook } from '../../support/hook';
import type { Erasures } from '../erasing/erasures';
import { newContext, type GunMessage } from '../internals';
import type { Retracted } from '../storage/retracted';
import type { Storage } from '../storage/storage';
import type { Debts } from './debts';
import type { Merger } from './merger';
import type { SeaCheck } from './sea-check';
import { whenMerged, type Stored } from './stored';

export class GunKeeper implements Keeper {
  readonly defersPublic = true;
  /** A client's answer to a read has brought signed fields that this peer lacked. */
  readonly onNewsInAnswer = new Hook<[Field[]]>();
  /** Only Radisk on Node keeps replaced values, and the assembly says where. */
  keptAt: Keeper['keptAt'] = () => Promise.resolve([]);
  /** What to merge for a field. A relay may have a version in its place that GUN's rule alone would give up. */
  toMerge = (field: Admitted): Admitted => field;

  constructor(
    private readonly memory: Held,
    private readonly storage: Storage,
    private readonly retracted: Retracted,
    private readonly merger: Merger,
    private readonly stored: Stored,
    private readonly debts: Debts,
    private readonly sea: SeaCheck,
    private readonly lookups: Lookups,
    private readonly time: Timekeeper,
    private readonly erasures: Erasures,
  ) {}

  /** Storage may answer before the clock's offset has been read from it, with fields that seem to be dated ahead. */
  look(fields: readonly Field[]): Awaitable<Held> {
    const { time, memory } = this;
    const isAhead = ({ soul, state }: Field): boolean => soul !== NOTES_SOUL && state > time.now();
    const recalling = time.recalling && fields.some(isAhead) ? time.recalling : undefined;
    return andThen(recalling, () => andThen(this.erasures.stored.load(fields), () => memory));
  }

  checksPublic(soul: string): boolean {
    return this.sea.covers(soul);
  }

  checkPublic(field: Field): Promise<void> {
    return this.sea.ask(field);
  }

  async fetch(soul: string, key: string): Promise<Field | undefined> {
    if (!this.memory.fieldAt(soul, key)) await this.storage.load(soul, key, 'answer');
    return this.memory.fieldAt(soul, key);
  }

  /** Radisk compares dates as it writes. Other storage must be read first, and so must a dated way pointer's place. */
  prepare({ soul, key, state }: Field, { wayPointer }: VerifiedWrite): Awaitable<void> {
    const { storage } = this;
    const mustLook = storage.isRadisk ? wayPointer && state !== WAY_POINTER_STATE : storage.exists;
    if (mustLook && this.memory.stateOf(soul, key) === undefined) return storage.load(soul, key, 'answer');
  }

  partOf(message: GunMessage): GunMessage {
    return { ...message, '#': newId(), '##': undefined, _: newContext({ via: message._?.via }) };
  }

  keepPut({ message, from }: Put, judged: Admitted[], { taken, stored }: Progress): void {
    const news = judged.filter((field) => isNewer(this.memory, field));
    const fields = judged.map(this.toMerge);
    const context = this.merger.approve(message, fields);
    whenMerged(context, () => taken(news));
    if (stored) {
      const done: Done = (error, ok) => stored(error && { error }, ok);
      this.stored.watch(context, fields, true, from ? this.debts.owe(message['#']!, done) : done);
    }
    this.merger.resume(message);
  }

  keepAnswer({ message, arrival, lookup }: Put, judged: Admitted[], emptyNodes: string[]): Awaitable<void> {
    const { merger, retracted } = this;
    const isStored = arrival.source === 'storage';
    if (isStored) this.erasures.hearStorage(message.put, judged);
    // A field may have been taken back while its verdict waited for the records.
    const fields = isStored ? judged.filter((field) => !retracted.has(field)) : judged.map(this.toMerge);
    if (lookup) return merger.merge(fields, isStored ? 'storage' : 'elsewhere');
    if (fields.length || emptyNodes.length) {
      const news = fields.filter((field) => field.newsFrom === 'peer' && isNewer(this.memory, field));
      const context = merger.approve(message, fields, emptyNodes);
      if (news.length) whenMerged(context, () => this.onNewsInAnswer.call(news));
      merger.resume(message);
    } else if (!message['%'] && !this.#hasBetterSource(message['@']!, arrival)) {
      // Nothing is left, and `once` would wait for ever.
      this.lookups.after(message['@']!, () => merger.resume({ '@': message['@'] }));
    }
  }

  keepCopies(fields: Field[]): Promise<void> {
    return this.merger.merge(fields, 'elsewhere');
  }

  /**
   * Whether another peer's read gets its answer from elsewhere: from storage, or from this relay or a trusted one. A
   * client's refused answer does not show that the data is missing, and a stock reader would believe a "not found".
   */
  #hasBetterSource(read: string, { source }: Put['arrival']): boolean {
    if (source === 'storage' || !this.merger.isFromPeer(read)) return false;
    return source === 'peer' || this.storage.exists;
  }
}
