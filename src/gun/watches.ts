/** The nodes that this peer keeps current for the pipeline. Their data lives in GUN's own memory. */
import { plainValue } from '../pipeline/envelope';
import { linkOf, type Field } from '../pipeline/field';
import type { Records } from '../pipeline/records';
import { isPublicKey } from '../crypto/signatures';
import { ownerOf } from '../policy/location';
import { orTimeout } from '../support/async';
import { BoundedMap, detached } from '../support/bounded-map';
import type { Connection } from './connection';
import { fieldInMemory, isSafeName, SEPARATOR, stateInMemory } from './graph';
import type { Guard } from './guard';
import { newId, type GunNode } from './internals';

/** Four for each issuer, and one for each owner whose data is sent on. */
export const MAX_WATCHES = 16_384;

export interface Place {
  soul: string;
  key?: string;
}

interface Watch extends Place {
  /** Ends when this peer's storage has answered. */
  stored: Promise<void>;
  /** Set until storage and the trusted peers have answered. */
  loading?: Promise<void>;
  asked?: boolean;
  /** The node in memory. `chain.off()` deletes nodes, and a deleted record must be loaded again. */
  node?: GunNode;
  /** An issuer whose certificate depends on it, and whether its own owner is such an issuer. */
  issuer?: string;
  ownersList?: boolean;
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
    this.#table = new BoundedMap(MAX_WATCHES, (name, watch) => guard.subscribers.end(name, watch));
  }

  get size(): number {
    return this.#table.size;
  }

  watch(soul: string, key?: string, issuer?: string): Promise<void> | undefined {
    const watch = this.#current(soul, key);
    if (watch && issuer !== undefined && watch.issuer !== issuer) {
      watch.issuer = issuer;
      watch.ownersList ||= ownerOf(soul) === issuer;
    }
    return watch?.loading;
  }

  /** Watches a place, and waits for this peer's own storage alone. */
  stored({ soul, key }: Place): Promise<void> | undefined {
    return this.#current(soul, key)?.stored;
  }

  stateOf(soul: string, key: string): number | undefined {
    return stateInMemory(this.guard.root, soul, key);
  }

  valueOf(soul: string, key: string): unknown {
    const field = fieldInMemory(this.guard.root, soul, key);
    return field && (ownerOf(soul) ? plainValue(field.value) : field.value);
  }

  /** Whether a verified certificate depends on this field. */
  isRecord(field: Field): boolean {
    return (this.#table.get(field.soul) ?? this.#table.get(nameOf(field)))?.issuer !== undefined;
  }

  /** Whether a field is an entry of, or a link to, a blocklist that its own owner's certificate names. */
  isOwnersList(soul: string, key: string, value: unknown): boolean {
    const isEntry =
      isPublicKey(key) && (typeof value === 'boolean' || value === 0 || value === 1 || value === null);
    return Boolean(
      (isEntry || linkOf(value)) && this.#table.get(isEntry ? soul : nameOf({ soul, key }))?.ownersList,
    );
  }

  /** Hears that a field has entered memory. */
  observe(soul: string, value: unknown): void {
    const watch = this.#table.get(soul);
    const { root, Gun, localReads } = this.guard;
    if (watch && !value) localReads.noteUnblocked();
    if (!watch || watch.node) return;
    watch.node = root.graph[soul];
    // localStorage keeps only the nodes that have a chain.
    if (Gun.window) root.$.get(soul);
  }

  /** Subscribes to everything again on a new connection. */
  renew(connection: Connection): void {
    for (const [, watch] of this.#table.entries()) if (watch.asked) this.#send(newId(), watch, connection);
  }

  /** A peer has stopped sending updates for a place, so the next write must ask again. */
  forget(name: string): void {
    const watch = this.#table.get(name);
    if (!watch || watch.loading) return;
    this.#table.delete(name);
    this.guard.subscribers.end(name, watch);
  }

  #current(soul: string, key: string | undefined): Watch | undefined {
    const name = key === undefined ? soul : nameOf({ soul, key });
    const known = this.#table.get(name);
    if (known && (!known.node || known.node === this.guard.root.graph[soul])) return known;
    if (!isSafeName(soul) || (key !== undefined && !isSafeName(key))) return undefined;

    const place = { soul: detached(soul), key };
    // Started later, so that the watch is in the table before any answer is judged.
    const stored = Promise.resolve().then(() => this.guard.storage.load(place.soul, key, false));
    const watch: Watch = { ...place, stored };
    watch.loading = Promise.all([stored, this.#askPeers(watch)]).then(() => {
      watch.loading = undefined;
      watch.node = this.guard.root.graph[soul];
    });
    watch.loading.catch(() => this.#table.delete(name));
    return this.#table.set(nameOf(place), watch, weightOf(name));
  }

  /** Untrusted relays are asked too, because a record proves itself. Only their "not found" means nothing. */
  async #askPeers(watch: Watch): Promise<void> {
    const { links, answers, settings, challenger } = this.guard;
    const deadline = Date.now() + settings.lookupTimeout;
    await links.starting();
    watch.asked = true;
    for (const connection of challenger.relays)
      if (!connection.trusted) this.#send(newId(), watch, connection);
    const asks = links.trusted().map(async (connection) => {
      const lookup = answers.open(connection.peer, false);
      this.#send(lookup.id, watch, connection);
      if (await orTimeout(lookup.done.promise, deadline - Date.now())) return;
      answers.close(lookup);
      await lookup.done.promise;
    });
    await Promise.all(asks);
  }

  /** To a stock peer this is an ordinary read. */
  #send(id: string, { soul, key }: Place, connection: Connection): void {
    this.guard.outbound.send({ '#': id, get: { '#': soul, '.': key }, watch: true }, connection);
  }
}
