/** Hands each of the plugin's one-hop messages to the part that it is for. */
import { fromAck, report } from '../../support/errors';
import { Hook } from '../../support/hook';
import { textOf } from '../../support/json';
import type { Events } from '../events';
import type { Control } from '../wire/message';
import type { Connection } from './connection';
import type { Prover } from './prover';

export type ControlHandler = (body: Control, from: Connection) => void | Promise<void>;

export class Controls {
  /** A peer has shown that it has the plugin. */
  readonly onPlugin = new Hook<[Connection]>();
  /** A relay has stopped sending something that this peer had a right to. */
  readonly onWithheld = new Hook<[Connection]>();
  readonly #handlers = new Map<unknown, ControlHandler>();

  constructor(prover: Prover, events: Events) {
    this.on('challenge', (body, from) => prover.hearChallenge(body, from));
    this.on('welcome', (body, from) => prover.hearWelcome(body, from));
    this.on('again', ({ owner }, from) => {
      if (from.trusted) prover.onRights.call(from, typeof owner === 'string' ? [owner] : undefined);
    });
    this.on('withheld', ({ err, owner }, from) => {
      if (!from.trusted) return;
      events.reject({ error: fromAck(err), soul: `~${textOf(owner)}` }, 'relay', 'read');
      this.onWithheld.call(from);
    });
  }

  on(op: string, handler: ControlHandler): void {
    this.#handlers.set(op, handler);
  }

  hear(body: Control, from: Connection): void {
    if (!from.session.hasPlugin) {
      from.session.hasPlugin = true;
      this.onPlugin.call(from);
    }
    this.#handlers.get(body.op)?.(body, from)?.catch(report);
  }
}
