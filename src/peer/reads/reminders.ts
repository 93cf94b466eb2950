/** A relay that is unsure of an owner's protections keeps their data back. Once it is sure, its readers are told to ask again. */
import { Reading, type Records } from '../../pipeline/records';
import { detached } from '../../support/bounded-map';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import type { Certainty } from './certainty';

const LOOK_EVERY_MS = 1000;
/** A stranger chooses which owners to ask about. */
const OWNERS_PER_CONNECTION = 256;

export class Reminders {
  readonly #owed = new Map<Connection, Set<string>>();
  #cancel?: () => void;

  constructor(
    private readonly certainty: Certainty,
    private readonly records: Records,
    private readonly clock: Clock,
  ) {}

  add(owner: string, connection: Connection): void {
    if (!connection.open || !connection.session.hasPlugin) return;
    const owners = this.#owed.get(connection) ?? new Set();
    if (owners.size < OWNERS_PER_CONNECTION) owners.add(detached(owner));
    this.#owed.set(connection, owners);
    this.#lookLater();
  }

  remove(connection: Connection): void {
    if (!this.#owed.delete(connection) || this.#owed.size) return;
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #lookLater(): void {
    if (this.#owed.size) this.#cancel ??= this.clock.after(LOOK_EVERY_MS, () => this.#look());
  }

  #look(): void {
    this.#cancel = undefined;
    for (const [connection, owners] of this.#owed) {
      for (const owner of owners) {
        const reading = new Reading(this.records);
        if (!this.certainty.isSure(owner, reading) || reading.loading.length) continue;
        owners.delete(owner);
        connection.tell({ op: 'again', owner });
      }
      if (!owners.size) this.#owed.delete(connection);
    }
    this.#lookLater();
  }
}
