/** This process's own reads of users' graphs. */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Prover } from '../../peer/connections/prover';
import type { Holdings } from '../../peer/host';
import type { Settings } from '../../peer/options';
import type { Renewals } from '../../peer/reads/renewals';
import type { Query } from '../../peer/wire/message';
import { ownerOf } from '../../policy/location';
import { sleep } from '../../support/async';
import { report } from '../../support/errors';
import { textOf } from '../../support/json';
import type { GunMessage, Listener, Root } from '../internals';
import type { Junction } from '../junctions';

export class LocalReads {
  /** GUN's own list leaves out the keys that it reached through a pointer. Like GUN's chains, it has no bound. */
  readonly #asked = new Map<string, { soul: string; query: Query }>();

  constructor(
    private readonly root: Root,
    private readonly inward: Junction<GunMessage>,
    private readonly memory: Holdings,
    private readonly connections: Connections,
    private readonly prover: Prover,
    private readonly renewals: Renewals,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  hear(message: GunMessage, query: Query): void {
    const { root, memory, connections, prover } = this;
    // GUN adds `$` to any other read as it passes.
    const isFromChain = message.$ !== undefined;
    if (isFromChain) this.#spareChain(message, query);
    prover.update();
    this.inward.pass(message);
    const soul = textOf(query['#']);
    if (!soul || !ownerOf(soul)) return;
    if (connections.named.size) this.#asked.set(JSON.stringify(query), { soul, query });
    if (isFromChain && message['#'] && root.stun && !memory.hasStorage)
      this.#giveUpOn(message['#']).catch(report);
  }

  /** Asks again, on a new connection or with new rights in some owners' graphs. */
  repeat(connection: Connection, owners?: (string | undefined)[]): void {
    for (const [text, { soul, query }] of this.#asked) {
      if (!this.root.next?.[soul]) this.#asked.delete(text);
      else if (owners?.includes(ownerOf(soul)) ?? true) this.renewals.ask(query, connection);
    }
  }

  /**
   * A "not found" that the field has overtaken would make GUN unlink the chain that asked, whose listeners would then
   * miss later values and withdrawals. GUN ignores the answer if the node's own chain is the one that asked.
   * The check sits on the read's own listener, so it also meets a repeated answer, and one whose data lacks the field.
   */
  #spareChain(read: GunMessage, { '#': soul, '.': key }: Query): void {
    const { root } = this;
    const listener = root.tag[read['#'] ?? '']?.to as Listener<GunMessage> | undefined;
    if (!listener || typeof soul !== 'string' || typeof key !== 'string') return;
    const { next } = listener;
    listener.next = (answer) => {
      const node = root.next?.[soul];
      const isOvertaken = answer.put?.[soul]?.[key] === undefined && root.graph[soul]?.[key] !== undefined;
      if (isOvertaken && node?.put) read.$ = node.$;
      next.call(listener, answer);
    };
  }

  /** A put waits for the chains that GUN reads for it. Without storage, nothing here would ever say "not found". */
  async #giveUpOn(id: string): Promise<void> {
    const { root, connections, settings } = this;
    await connections.starting();
    if (connections.open.size) await sleep(settings.lookupTimeout);
    if (root.stun && !root.dup.s[id]?.answered) root.on('in', { '@': id });
  }
}
