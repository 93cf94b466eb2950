/**
 * Lets a record's acknowledgement wait until the clients that watch it have applied it, so that a moderator who is told
 * "blocked" can count on the other open screens. The record is in force meanwhile, so a silent client delays only the news.
 */
import { effectOf } from '../../pipeline/records/kinds';
import type { Records } from '../../pipeline/records';
import { signal } from '../../support/async';
import { within } from '../clock';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import { DAM, newId, type Control, type Message } from '../wire/message';
import type { Admitted } from '../writes/admitted';
import type { Subscribers } from './subscribers';

const PATIENCE_MS = 250;

const isPluginClient = ({ direction, session }: Connection): boolean =>
  direction === 'inbound' && session.hasPlugin === true && !session.serves;

export class Audience {
  /** By round: crosses a client off. */
  readonly #rounds = new Map<unknown, (client: Connection) => void>();
  #round = 0;

  constructor(
    private readonly subscribers: Subscribers,
    private readonly records: Records,
    private readonly clock: Clock,
  ) {}

  /** Call it once the fields have been sent to their watchers. Returns a promise if there are any to wait for. */
  waitFor(fields: readonly Admitted[], from: Connection | undefined): Promise<unknown> | undefined {
    const clients = fields
      .flatMap((field) => this.#watchersOfRecord(field))
      .filter((client) => client !== from && isPluginClient(client));
    if (!clients.length) return undefined;
    const [round, waiting, all] = [++this.#round, new Set(clients), signal()];
    this.#rounds.set(round, (client) => waiting.delete(client) && !waiting.size && all.fire());
    // Not `tell`, whose frame would overtake the record's.
    for (const client of waiting)
      client.transport.send({ '#': newId(), dam: DAM, op: 'apply', round } as Message);
    return within(this.clock, PATIENCE_MS, all.promise).finally(() => this.#rounds.delete(round));
  }

  hearApplied({ round }: Control, from: Connection): void {
    this.#rounds.get(round)?.(from);
  }

  #watchersOfRecord(field: Admitted): Connection[] {
    const watchers = this.subscribers.of(field);
    return watchers.length && field.write && effectOf(field, field.write, this.records) ? watchers : [];
  }
}
