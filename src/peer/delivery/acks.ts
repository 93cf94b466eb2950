/** Answers that carry no data: acknowledgements, refusals and "not found". */
import { fromAck, isPassing } from '../../support/errors';
import { isRecord, textOf } from '../../support/json';
import type { Connection } from '../connections/connection';
import type { Events } from '../events';
import type { ProtectionsAhead } from '../reads/protections-ahead';
import type { Renewals } from '../reads/renewals';
import type { Lookups } from '../records/lookups';
import type { Message } from '../wire/message';
import type { Outboxes } from './outboxes';

export class Acks {
  constructor(
    private readonly lookups: Lookups,
    private readonly outboxes: Outboxes,
    private readonly ahead: ProtectionsAhead,
    private readonly renewals: Renewals,
    private readonly events: Events,
  ) {}

  /** Hears an answer to the message `id`. Returns whether the host has any more to do with it. */
  hear(ack: Message, id: string, from: Connection | undefined): boolean {
    const lookup = this.lookups.answeredBy(ack, from);
    if (lookup) this.lookups.conclude(lookup, ack);
    if (lookup || !from?.trusted) return !lookup;
    const { err, read } = ack;
    if (err) this.ahead.sendAgain(from);
    if (err && isRecord(read)) {
      const refusal = { error: fromAck(err), soul: textOf(read['#']), key: textOf(read['.']) };
      if (isPassing(refusal.error)) this.renewals.hearRefusal(id, read, from);
      this.events.reject(refusal, 'relay', 'read');
    }
    return this.outboxes.settle(ack, id, from);
  }
}
