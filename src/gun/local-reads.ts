/** This process's own reads of users' graphs. */
import { ownerOf } from '../policy/location';
import { sleep } from '../support/async';
import { BoundedMap } from '../support/bounded-map';
import { fromAck } from '../support/errors';
import { isRecord, textOf } from '../support/json';
import type { Connection } from './connection';
import type { Guard } from './guard';
import { report, type Message, type Query } from './internals';

const REMEMBERED_READS = 16_384;
const HINDERED_OWNERS = 256;

export class LocalReads {
  /** GUN's own list leaves out the keys that it reached through a link. */
  readonly #asked = new BoundedMap<string, { soul: string; query: Query }>(REMEMBERED_READS);

  /** The owners in whose graphs a read lost fields to a block, which can be lifted. */
  readonly #hindered = new BoundedMap<string, true>(HINDERED_OWNERS);

  constructor(private readonly guard: Guard) {}

  hear(message: Message, query: Query): void {
    const { root, storage, links, prover } = this.guard;
    prover.update();
    this.guard.passIn(message);
    const soul = textOf(query['#']);
    if (!soul || !ownerOf(soul)) return;
    if (links.configured.size) this.#asked.set(JSON.stringify(query), { soul, query });
    if (message['#'] && root.stun && !storage.exists) this.#giveUpOn(message['#']).catch(report);
  }

  /** Asks again, on a new connection or with new rights in some owners' graphs. */
  repeat(connection: Connection, owners?: (string | undefined)[]): void {
    const { root, outbound } = this.guard;
    for (const [, { soul, query }] of this.#asked.entries()) {
      const wanted = root.next?.[soul] && (owners?.includes(ownerOf(soul)) ?? true);
      if (wanted) outbound.send({ get: query }, connection);
    }
  }

  noteBlocked(soul: string): void {
    const owner = ownerOf(soul);
    if (owner && this.#asked.size) this.#hindered.set(owner, true);
  }

  /** A key has left a blocklist, so what it wrote may be valid again. */
  noteUnblocked(): void {
    const owners = this.#hindered.entries().map(([owner]) => owner);
    for (const owner of owners) this.#hindered.delete(owner);
    if (owners.length) for (const relay of this.guard.links.trusted()) this.repeat(relay, owners);
  }

  /** Hears a relay's refusal of a read. */
  hearRefusal({ read, err }: Message): void {
    if (!isRecord(read)) return;
    this.guard.events.reject(
      { error: fromAck(err), soul: textOf(read['#']), key: textOf(read['.']) },
      'relay',
      'read',
    );
  }

  /** A nested put waits for its parents to be read. Without storage, nothing here would ever say "not found". */
  async #giveUpOn(id: string): Promise<void> {
    const { root, links, settings } = this.guard;
    await links.starting();
    if (links.open.size) await sleep(settings.lookupTimeout);
    if (root.stun && !root.dup.s[id]?.answered) root.on('in', { '@': id });
  }
}
