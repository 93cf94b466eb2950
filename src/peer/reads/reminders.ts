/** Tells a plugin reader to ask again once it may have what was kept from it. */
import type { Grant } from '../../certificate/types';
import { Reading, type Records } from '../../pipeline/records';
import { detached } from '../../support/bounded-map';
import type { Connection } from '../connections/connection';
import type { Clock } from '../host';
import type { Certainty } from './certainty';
import type { ReadGate, Withholding } from './read-gate';

const LOOK_EVERY_MS = 500;
/** A reminded reader repeats all of its reads in that graph, so a right has to last this many looks first. */
const STEADY_LOOKS = 4;
/** A stranger chooses which owners to ask about. Past these, it has to repeat a refused read by itself. */
const UNKNOWN_OWNERS_PER_CONNECTION = 256;

/** What one reader is waiting for in one owner's graph. */
interface Wait {
  /** This relay could not tell what the reader may have. */
  isUnknown: boolean;
  /** The ids of the reader's certificates that could not be used. */
  suspended: Set<string>;
  /** In how many looks in a row one of those has been usable. */
  steadyLooks: number;
}

export class Reminders {
  /** Every reader that anything has been kept from. */
  readonly #refused = new Set<Connection>();
  readonly #waits = new Map<Connection, Map<string, Wait>>();
  #cancel?: () => void;

  constructor(
    private readonly gate: ReadGate,
    private readonly certainty: Certainty,
    private readonly records: Records,
    private readonly clock: Clock,
  ) {}

  add({ owner, connection, isUnknown, suspended }: Withholding): void {
    if (!connection.open || !connection.session.hasPlugin) return;
    this.#refused.add(connection);
    const waits = this.#waits.get(connection) ?? new Map<string, Wait>();
    if (!suspended.length && (!isUnknown || waits.size >= UNKNOWN_OWNERS_PER_CONNECTION)) return;
    const wait = waits.get(owner) ?? { isUnknown, suspended: new Set(), steadyLooks: 0 };
    if (suspended.length >= wait.suspended.size) wait.steadyLooks = 0;
    wait.isUnknown ||= isUnknown;
    for (const { id } of suspended) wait.suspended.add(id);
    this.#waits.set(connection, waits.set(detached(owner), wait));
    this.#lookLater();
  }

  /** An owner has lifted a protection. That is seldom, so nobody's refused owners are listed for it. */
  hearUnprotected(owner: string): void {
    for (const connection of this.#refused) remind(connection, owner);
  }

  remove(connection: Connection): void {
    this.#refused.delete(connection);
    if (!this.#waits.delete(connection) || this.#waits.size) return;
    this.#cancel?.();
    this.#cancel = undefined;
  }

  /** Rights come with records and with time, so looking is simpler than listening for each cause. */
  #lookLater(): void {
    if (this.#waits.size) this.#cancel ??= this.clock.after(LOOK_EVERY_MS, () => this.#look());
  }

  #look(): void {
    this.#cancel = undefined;
    for (const [connection, waits] of this.#waits) {
      for (const [owner, wait] of waits) {
        const reading = new Reading(this.records);
        const { usable, suspended } = this.gate.accessOf(connection, owner, reading);
        const isAwaited = ({ id }: Grant): boolean => wait.suspended.has(id);
        const isKnownNow = wait.isUnknown && this.certainty.isSure(owner, reading);
        if (reading.loading.length) continue;
        wait.steadyLooks = usable.some(isAwaited) ? wait.steadyLooks + 1 : 0;
        const isDue = isKnownNow || wait.steadyLooks >= STEADY_LOOKS;
        if (isDue) remind(connection, owner);
        if (isDue || !(wait.isUnknown || [...usable, ...suspended].some(isAwaited))) waits.delete(owner);
      }
      if (!waits.size) this.#waits.delete(connection);
    }
    this.#lookLater();
  }
}

export function remind(connection: Connection, owner?: string): void {
  connection.session.told = undefined;
  if (connection.session.hasPlugin) connection.tell({ op: 'again', owner });
}
