/** The way of another peer's read, from its queue to the host that answers it. The answers leave through `Sender`. */
import { Reading, whenLoaded, type Records } from '../../pipeline/records';
import type { Awaitable } from '../../support/async';
import { asRefusal, report, type CertifyError } from '../../support/errors';
import { isRecord, textOf } from '../../support/json';
import { limitError } from '../../support/limits';
import type { Connection } from '../connections/connection';
import type { Events } from '../events';
import type { Settings } from '../options';
import type { Subscribers } from '../records/subscribers';
import type { Message, Query } from '../wire/message';
import type { ReadGate } from './read-gate';

/** The host's part: it answers a read that may be made, and subscribes its sender. */
export type Serve = (read: Message, query: Query, from: Connection) => Awaitable<void>;

/** Data that was stored before the limit on names must stay readable, so a read's names may be this many times as long. */
const READ_NAME_FACTOR = 16;

function longestName(part: unknown): number {
  if (!isRecord(part)) return textOf(part)?.length ?? 0;
  return Object.values(part).reduce<number>((longest, inner) => Math.max(longest, longestName(inner)), 0);
}

export class IncomingReads {
  constructor(
    private readonly gate: ReadGate,
    private readonly records: Records,
    private readonly subscribers: Subscribers,
    private readonly events: Events,
    private readonly serve: Serve,
    private readonly settings: Pick<Settings, 'limits'>,
    /** For a host whose records others change too: ends once all that they have acknowledged is in force here. */
    private readonly catchUp?: () => Promise<unknown>,
  ) {}

  hear(read: Message, query: Query, from: Connection): void {
    const work = this.#follow(read, query, from);
    if (work) from.queue.occupy(1, work.catch(report));
  }

  #follow(read: Message, query: Query, from: Connection): Awaitable<void> {
    // 1. Is the connection within its rate, and the read within the limits?
    const limited = from.trusted ? undefined : from.meter?.read();
    if (limited) {
      from.queue.rest();
      return this.#refuse(read, query, from, limited);
    }
    const { limits } = this.settings;
    const length = from.trusted ? 0 : longestName(query);
    if (length > READ_NAME_FACTOR * limits.name)
      return this.#refuse(read, query, from, limitError('name', limits));
    // Long names are slow to look up in any table, so such reads are spaced out.
    if (length > limits.name) from.queue.restNow();
    if (!this.catchUp) return this.#judge(read, query, from);
    return this.catchUp().then(
      () => this.#judge(read, query, from),
      (thrown: unknown) => this.#refuse(read, query, from, asRefusal(thrown)),
    );
  }

  #judge(read: Message, query: Query, from: Connection): Awaitable<void> {
    // 2. A plugin peer's watch is answered from the records.
    const soul = textOf(query['#']);
    if (read.watch && soul) return this.subscribers.serve(read, { soul, key: textOf(query['.']) }, from);
    // 3. Is the place protected from this connection?
    const reading = new Reading(this.records);
    const refusal = from.trusted ? undefined : this.gate.refusalOfRead(query, from, reading);
    if (refusal ?? reading.loading.length) return this.#decideLater(read, query, from);
    // 4. The host answers.
    return this.serve(read, query, from);
  }

  async #decideLater(read: Message, query: Query, from: Connection): Promise<void> {
    const { proving } = from.session;
    const judge = async (): Promise<CertifyError | undefined> => {
      const { grants } = from.session;
      const read = (reading: Reading): CertifyError | undefined =>
        this.gate.refusalOfRead(query, from, reading);
      const refusal = await whenLoaded(this.records, read).catch(asRefusal);
      // The welcome for rights that came meanwhile has not told the reader to ask again.
      return refusal && grants !== from.session.grants ? judge() : refusal;
    };
    let refusal = await judge();
    // A user who has just logged in asks before their proof has arrived.
    if (refusal && proving) refusal = await proving.then(judge);
    return refusal ? this.#refuse(read, query, from, refusal) : this.serve(read, query, from);
  }

  #refuse(read: Message, query: Query, from: Connection, error: CertifyError): void {
    from.session.withheld = true;
    this.events.reject({ error, soul: textOf(query['#']), key: textOf(query['.']) }, 'peer', 'read', from);
    from.answer(read, error);
  }
}
