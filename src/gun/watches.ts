/** The nodes that this peer keeps current for the pipeline. Their data lives in GUN's own memory. */
import type { Grant } from '../certificate/types';
import { plainValue } from '../pipeline/envelope';
import type { Field } from '../pipeline/field';
import { isRecordSoul, issuerOfEnded, type Records } from '../pipeline/records';
import { ownerOf } from '../policy/location';

import { BoundedMap, detached } from '../support/bounded-map';
import { refuse } from '../support/errors';
import type { Connection } from './connection';
import { fieldInMemory, isSafeName, SEPARATOR, stateInMemory } from './graph';
import type { Guard } from './guard';
import type { GunNode } from './internals';

/** Four for each issuer, and one for each owner whose data is sent on. */
export const MAX_WATCHES = 16_384;
const MAX_NAME = 1024;

export interface Place {
  soul: string;
  key?: string;
}

export interface Watch extends Place {
  /** Names the lookup that started it, on whichever relay, so that a relay can tell when its own question comes back. */
  wave: string;
  /** Ends when this peer's storage has answered. */
  stored: Promise<void>;
  /** Set until storage and the trusted peers have answered. */
  loading?: Promise<void>;
  asked?: boolean;
  /** The node in memory. `chain.off()` deletes nodes, and a deleted record must be loaded again. */
  node?: GunNode;
  /** A certificate for a graph that is hosted here depends on it. */
  needed?: boolean;
  /** A certificate in which the node's own owner names it as a blocklist. That keeps it readable when protected. */
  namedBy?: { owner: string; text: string };
}

export function nameOf({ soul, key }: Place): string {
  return key === undefined ? soul : soul + SEPARATOR + key;
}

/** Long names count for more, because strangers choose them. */
export function weightOf(name: string): number {
  return 1 + (name.length >> 8);
}

export class Watches implements Records {
  readonly #table: BoundedMap<string, Watch>;

  constructor(private readonly guard: Guard) {
    this.#table = new BoundedMap(MAX_WATCHES, (name, watch) => guard.serving?.subscribers.end(name, watch));
  }

  get size(): number {
    return this.#table.size;
  }

  watch(soul: string, key?: string, grant?: Grant, listOf?: string): Promise<void> | undefined {
    let watch = this.open({ soul, key });
    if (!watch || !grant) return watch?.loading;
    if (listOf && !watch.namedBy && ownerOf(soul) === listOf && !isRecordSoul(soul)) {
      // Asked for without the certificate, the list may have been withheld.
      if (watch.asked) watch = this.#start(watch);
      watch.namedBy = { owner: grant.owner, text: grant.wire };
      this.#table.set(nameOf(watch), watch, weightOf(soul + grant.wire));
    }
    if (!watch.needed && (this.guard.operator?.hosts(grant.owner) ?? true)) {
      // Until now, the operator's rules may have kept its fields out.
      if (watch.asked && !(this.guard.operator?.hosts(ownerOf(soul) ?? issuerOfEnded(soul)) ?? true))
        watch = this.#start(watch);
      watch.needed = true;
    }
    return watch.loading;
  }

  /** The watch on a place, started if need be. A name that GUN cannot store has none, and no data either. */
  open(place: Place, wave?: string): Watch | undefined {
    const { soul, key } = place;
    const name = nameOf(place);
    const known = this.#table.get(name);
    if (known && (!known.node || known.node === this.guard.root.graph[soul])) return known;
    if (name.length > MAX_NAME) refuse('too-large', `A blocklist's name can have ${MAX_NAME} characters.`);
    if (!isSafeName(soul) || (key !== undefined && !isSafeName(key))) return undefined;
    return this.#start({ soul: detached(soul), key }, wave);
  }

  /** The watches on a field's node and on its key. */
  covering(field: Pick<Field, 'soul' | 'key'>): Watch[] {
    return [field.soul, nameOf(field)].flatMap((name) => this.#table.get(name) ?? []);
  }

  has(soul: string): boolean {
    return this.guard.root.graph[soul] !== undefined;
  }

  stateOf(soul: string, key: string): number | undefined {
    return stateInMemory(this.guard.root, soul, key);
  }

  valueOf(soul: string, key: string): unknown {
    const field = fieldInMemory(this.guard.root, soul, key);
    return field && (ownerOf(soul) ? plainValue(field.value) : field.value);
  }

  /** Hears that a field has entered memory. */
  observe(soul: string, value: unknown): void {
    const watch = this.#table.get(soul);
    const { root, Gun, localReads } = this.guard;
    if (watch) watch.node ??= root.graph[soul];
    if (watch && !value) localReads.noteUnblocked();
    // localStorage keeps only the nodes that have a chain.
    if (Gun.window && (watch ?? issuerOfEnded(soul))) root.$.get(soul);
  }

  /** Subscribes to everything again on a new connection. */
  renew(connection: Connection): void {
    for (const [, watch] of this.#table.entries()) if (watch.asked) this.ask(watch, connection);
  }

  /** A peer has stopped sending updates for a place, so the next write must ask again. */
  forget(name: string): void {
    const watch = this.#table.get(name);
    if (!watch || watch.loading) return;
    this.#table.delete(name);
    this.guard.serving?.subscribers.end(name, watch);
  }

  /** To a stock peer this is an ordinary read. Its id is unguessable, or a stranger could use it up first. */
  ask(
    { soul, key, wave, namedBy }: Watch,
    connection: Connection,
    id = this.guard.signatures.nonce(9),
  ): void {
    const watch = connection.trusted ? { wave, namedBy } : { namedBy };
    this.guard.outbound.send({ '#': id, get: { '#': soul, '.': key }, watch }, connection);
  }

  #start(
    { soul, key, needed, namedBy }: Place & Partial<Watch>,
    wave = this.guard.signatures.nonce(9),
  ): Watch {
    const name = nameOf({ soul, key });
    // Started later, so that the watch is in the table before any answer is judged.
    const stored = Promise.resolve().then(() => this.guard.storage.load(soul, key, false));
    const watch: Watch = { soul, key, wave, stored, needed, namedBy };
    watch.loading = Promise.all([stored, this.#askPeers(watch)]).then(() => {
      watch.loading = undefined;
      watch.node = this.guard.root.graph[soul];
    });
    watch.loading.catch(() => this.#table.delete(name));
    return this.#table.set(name, watch, weightOf(name + (namedBy?.text ?? '')));
  }

  /** Untrusted relays are asked too, because a record proves itself. Only their "not found" means nothing. */
  async #askPeers(watch: Watch): Promise<void> {
    const { links, answers, settings, serving } = this.guard;
    const deadline = Date.now() + settings.lookupTimeout;
    await links.starting();
    watch.asked = true;
    for (const connection of serving?.challenger.relays ?? [])
      if (!connection.trusted) this.ask(watch, connection);
    const asks = links.trusted().map(async (connection) => {
      const lookup = answers.open(connection.peer, false);
      this.ask(watch, connection, lookup.id);
      const last = await answers.within(lookup, deadline - Date.now());
      if (last && !last.err) return;
      // A client's relay judges its writes again. Nobody does that for a relay.
      if (last && links.serves)
        refuse('unavailable', 'A trusted relay would not say what is revoked. Try again.');

      setTimeout(() => connection.open && this.ask(watch, connection), settings.lookupTimeout);
    });
    await Promise.all(asks);
  }
}
