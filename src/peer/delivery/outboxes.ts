/** An outbox for each trusted peer. A socket drops what it cannot send, and a relay may ask for patience. */
import type { Signatures } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import { Hook } from '../../support/hook';
import type { Connection } from '../connections/connection';
import type { Events } from '../events';
import type { Clock } from '../host';
import type { Settings } from '../options';
import type { Sender } from '../reads/sender';
import type { Lookups } from '../records/lookups';
import type { Message } from '../wire/message';
import { Outbox, type Outcome, type Write } from './outbox';

export class Outboxes {
  /** Local code has named another peer. */
  readonly onAdded = new Hook<[Outbox]>();
  /** One of this process's own puts has left an outbox. */
  readonly onOutcome = new Hook<[Write, Outcome, relay: string]>();
  /** By URL for a peer that this one dials, and by key for a relay that dials this one. */
  readonly #boxes = new Map<string, Outbox>();

  constructor(
    private readonly sender: Sender,
    private readonly signatures: Signatures,
    private readonly lookups: Lookups,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'trust' | 'identity'>,
    /** Whether a field is a record that this peer owes to the relays that it dials. */
    private readonly flowsOn: (field: Field) => boolean,
    private readonly isRecord: (field: Field) => boolean,
    private readonly isClosed: (field: Field) => boolean,
  ) {
    for (const key of settings.trust) this.#create(key, true);
  }

  add(connection: Connection): void {
    const box = this.#create(connection.url!, this.settings.identity !== undefined);
    box.connection = connection;
    this.onAdded.call(box);
  }

  get isEmpty(): boolean {
    return !this.#boxes.size;
  }

  all(): Outbox[] {
    return [...this.#boxes.values()];
  }

  isFederated(connection: Connection): boolean {
    return this.#boxOf(connection)?.federated ?? false;
  }

  setFederated(connection: Connection, federated: boolean): void {
    const box = this.#boxOf(connection);
    if (box) box.federated = federated;
  }

  /** Takes a peer's new fields, for the relays that this one is federated with. Any that it dials gets the records. */
  share(fields: readonly Field[], from?: Connection, isUnit?: boolean): void {
    for (const box of fields.length ? this.#takersOf(from) : []) {
      const records = box.federated ? [] : fields.filter(this.flowsOn);
      if (box.federated) offer(box, { fields, isUnit });
      else if (records.length) offer(box, { fields: records });
    }
  }

  /** Whether `share` would pass a peer's field on to any relay. */
  wouldShare(field: Field, from: Connection): boolean {
    return this.#takersOf(from).some((box) => box.federated || this.flowsOn(field));
  }

  #takersOf(from: Connection | undefined): Outbox[] {
    return this.all().filter(
      ({ connection }) => !(from && connection === from) && !connection?.session.copies,
    );
  }

  send(fields: readonly Field[], to: Connection): void {
    const box = this.#boxOf(to);
    if (box) offer(box, { fields });
  }

  flush(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (!box) return;
    // A relay may dial again before its old socket is seen to close.
    if (box.connection && box.connection !== connection) box.interrupt();
    box.connection = connection;
    box.flush();
  }

  interrupt(connection: Connection): void {
    const box = this.#boxOf(connection);
    if (box?.connection === connection) box.interrupt();
  }

  /** Hears an answer, and gives it the id that the put's writer knows. Returns whether it is for this process. */
  settle(ack: Message, id: string, from: Connection): boolean {
    const settled = this.#boxOf(from)?.settle(ack, id);
    if (!settled) return true;
    ack['@'] = settled.write.own?.['#'];
    return settled.isFinal && ack['@'] !== undefined;
  }

  #create(name: string, federated: boolean): Outbox {
    const box = new Outbox(
      this.sender,
      this.signatures,
      this.lookups,
      this.clock,
      this.isRecord,
      this.isClosed,
      federated,
    );
    box.onPostponed.add(({ own }, refusal) => own ?? this.events.reject(refusal, 'relay'));
    box.onOutcome.add((write, outcome) => {
      if (write.own) this.onOutcome.call(write, outcome, name);
      else if (outcome !== 'unanswered' && 'refusal' in outcome) this.events.reject(outcome.refusal, 'relay');
    });
    this.#boxes.set(name, box);
    return box;
  }

  #boxOf({ trustedAs }: Connection): Outbox | undefined {
    return this.#boxes.get(trustedAs ?? '');
  }
}

function offer(box: Outbox, write: Write): void {
  box.add(write);
  box.spare(write);
  box.send(write);
}
