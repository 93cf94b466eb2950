/** An instance's events, and the counts behind `stats`. */
import type { Action, Grant } from '../certificate/types';
import { plainValue } from '../pipeline/envelope';
import { isNaturalPointer, pointerOf, type Field } from '../pipeline/field';
import { issuerOfEnded } from '../pipeline/records';
import type { Source } from '../pipeline/origin';
import type { VerifiedWrite, Stage } from '../pipeline/verdict';
import { locate } from '../policy/location';
import { refuse, report, type CertifyError, type Code } from '../support/errors';
import type { Transport } from './host';
import { guardianOf } from './wire/graph';

/** A field that has entered a user's graph here. */
export interface AcceptEvent {
  owner: string;
  writer: string;
  location: string;
  soul: string;
  key: string;
  value: unknown;
  state: number;
  /** The certificate's id; `null` for the owner's own write. */
  certificate: string | null;
  source: Source;
}

/** A field of one of this instance's own puts, with its plain value. A public one has no owner and no location. */
export interface PutField {
  owner?: string;
  location?: string;
  soul: string;
  key: string;
  value: unknown;
  state: number;
}

/** A field of this instance's own that a relay has stored. */
export interface ConfirmEvent extends PutField {
  /** The relay's URL, or its key if it dialled this peer. */
  relay: string;
}

/** A put's fields as its writer gave them: without the pointers between its own nodes, and the plugin's copies. */
export function describe(fields: readonly Field[]): PutField[] {
  const souls = new Set(fields.map(({ soul }) => soul));
  return fields.flatMap((field) => {
    const { soul, key, state } = field;
    const owner = guardianOf(soul);
    const value = owner ? plainValue(field.value) : field.value;
    if (issuerOfEnded(soul) || (isNaturalPointer(field, value) && souls.has(pointerOf(value)!))) return [];
    return { owner, location: owner && locate(soul, key).full, soul, key, value, state };
  });
}

/** A refused write or read. */
export interface RejectEvent {
  action: Action;
  code: Code;
  /** The text of `ack.err`. */
  message: string;
  /** `'relay'` when this peer's own write or read was refused elsewhere. */
  source: Source | 'relay';
  stage?: Stage;
  owner?: string;
  /** Known only once the signature has been verified. */
  writer?: string;
  location?: string;
  soul?: string;
  key?: string;
  /** What was thrown, if a fault or the operator's own rule caused the refusal. */
  cause?: unknown;
  /** Set if a put of this instance's own has been taken back: its values, to offer them to the user again. */
  fields?: PutField[];
}

/** A field that was shown here, and that a record has since voided. */
export interface WithdrawEvent {
  owner: string;
  writer: string;
  location: string;
  soul: string;
  key: string;
  value: unknown;
  /** `not-certificant` if the entry that made the writer a member has itself become void. */
  code: 'blocked' | 'revoked' | 'not-certificant';
}

export interface EventMap {
  withdraw: WithdrawEvent;
  accept: AcceptEvent;
  confirm: ConfirmEvent;
  reject: RejectEvent;
}

export type Refusal = { error: CertifyError; fields?: readonly Field[]; hidden?: Grant } & Pick<
  RejectEvent,
  'stage' | 'writer' | 'soul' | 'key'
>;

/** The connection that brought what was refused. */
type Sender = { transport: Pick<Transport, 'address'> };

export class Events {
  /** For the host's log. */
  onReject?: (event: RejectEvent, from?: Sender) => void;
  accepted = 0;
  readonly rejected: Partial<Record<Code, number>> = {};
  readonly #listeners: { [Name in keyof EventMap]: Set<(event: EventMap[Name]) => void> } = {
    accept: new Set(),
    confirm: new Set(),
    reject: new Set(),
    withdraw: new Set(),
  };

  listeners<Name extends keyof EventMap>(name: Name): Set<(event: EventMap[Name]) => void> {
    if (!Object.hasOwn(this.#listeners, name))
      refuse('malformed', `The events are '${Object.keys(this.#listeners).join("', '")}'.`);
    return this.#listeners[name];
  }

  accept({ soul, key }: { soul: string; key: string }, write: VerifiedWrite, source: Source): void {
    this.accepted++;
    if (!this.#listeners.accept.size) return;
    const { owner, writer, location, value, state, grant } = write;
    this.#emit('accept', {
      owner,
      writer,
      location,
      soul,
      key,
      value,
      state,
      certificate: grant?.id ?? null,
      source,
    });
  }

  confirm(fields: readonly Field[], relay: string): void {
    for (const field of this.#listeners.confirm.size ? describe(fields) : [])
      this.#emit('confirm', { ...field, relay });
  }

  reject(
    { error, stage, writer, soul, key, fields }: Refusal,
    source: RejectEvent['source'],
    action: Action = 'write',
    from?: Sender,
  ): void {
    const { code, message, cause } = error;
    this.rejected[code] = (this.rejected[code] ?? 0) + 1;
    if (!this.#listeners.reject.size && !this.onReject) return;
    const owner = soul ? guardianOf(soul) : undefined;
    const place = soul && owner ? locate(soul, key ?? '') : undefined;
    const location = key ? place?.full : place?.path;
    const event = { action, code, message, source, stage, owner, writer, location, soul, key, cause };
    this.onReject?.(event, from);
    this.#emit('reject', fields ? { ...event, fields: describe(fields) } : event);
  }

  withdraw(
    { soul, key }: { soul: string; key: string },
    write: Pick<WithdrawEvent, 'owner' | 'writer' | 'value'>,
    code: WithdrawEvent['code'],
  ): void {
    this.#emit('withdraw', { ...write, location: locate(soul, key).full, soul, key, code });
  }

  #emit<Name extends keyof EventMap>(name: Name, event: EventMap[Name]): void {
    for (const listener of this.#listeners[name]) {
      try {
        listener(event);
      } catch (thrown) {
        report(thrown);
      }
    }
  }
}
