/** The `accept` and `reject` events, and the counts behind `stats`. */
import type { Action } from '../certificate/types';
import type { Source } from '../pipeline/origin';
import type { VerifiedWrite, Stage } from '../pipeline/verdict';
import { locate } from '../policy/location';
import { refuse, report, type CertifyError, type Code } from '../support/errors';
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
}

export interface EventMap {
  accept: AcceptEvent;
  reject: RejectEvent;
}

export type Refusal = { error: CertifyError } & Pick<RejectEvent, 'stage' | 'writer' | 'soul' | 'key'>;

export class Events {
  accepted = 0;
  readonly rejected: Partial<Record<Code, number>> = {};
  readonly #listeners: { [Name in keyof EventMap]: Set<(event: EventMap[Name]) => void> } = {
    accept: new Set(),
    reject: new Set(),
  };

  listeners<Name extends keyof EventMap>(name: Name): Set<(event: EventMap[Name]) => void> {
    if (name !== 'accept' && name !== 'reject') refuse('malformed', "The events are 'accept' and 'reject'.");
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

  reject(
    { error, stage, writer, soul, key }: Refusal,
    source: RejectEvent['source'],
    action: Action = 'write',
  ): void {
    const { code, message, cause } = error;
    this.rejected[code] = (this.rejected[code] ?? 0) + 1;
    if (!this.#listeners.reject.size) return;
    const owner = soul ? guardianOf(soul) : undefined;
    const place = soul && owner ? locate(soul, key ?? '') : undefined;
    const location = key ? place?.full : place?.path;
    this.#emit('reject', { action, code, message, source, stage, owner, writer, location, soul, key, cause });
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
