/** Hands each well-formed message to the part that it is for. */
import type { Connection } from '../../peer/connections/connection';
import type { Controls } from '../../peer/connections/controls';
import type { Acks } from '../../peer/delivery/acks';
import type { IncomingReads } from '../../peer/reads/incoming-reads';
import { DAM, type Control, type Message } from '../../peer/wire/message';
import type { IncomingPuts } from '../../peer/writes/incoming-puts';
import type { Forwarding } from './forwarding';

/** Hears one of GUN's own one-hop messages. */
export type HearDam = (message: Message & Control, from: Connection) => void;

export class Dispatch {
  readonly #working = new Set<Promise<void>>();

  constructor(
    private readonly puts: IncomingPuts,
    private readonly reads: IncomingReads,
    private readonly acks: Acks,
    private readonly controls: Controls,
    private readonly forwarding: Forwarding,
    private readonly hearDam: HearDam,
  ) {}

  hear(message: Message, from: Connection): void {
    const { dam, put, get, '@': answered } = message;
    if (dam === DAM) this.controls.hear(message as Control, from);
    else if (dam) this.hearDam(message as Message & Control, from);
    else if (put) this.#hearPut(message, from);
    else if (get) this.reads.hear(message, get, from);
    else if (message.nts || message.NTS) return;
    else if (answered !== undefined) this.#hearAnswer(message, answered, from);
    else if (from.trusted || !from.meter?.read()) this.forwarding.broadcast(message, from);
  }

  /** Ends when no put is being judged or stored. */
  async idle(): Promise<void> {
    while (this.#working.size) await Promise.all(this.#working);
  }

  #hearPut(message: Message, from: Connection): void {
    const work = this.puts.hear(message, from, (error, ok) => from.answer(message, error, ok));
    if (!work) return;
    this.#working.add(work);
    void work.then(() => this.#working.delete(work));
  }

  #hearAnswer(answer: Message, id: string, from: Connection): void {
    if (this.acks.hear(answer, id, from)) this.forwarding.passAnswer(answer, id, from);
  }
}
