/**
 * Whether a relay knows an owner's protections. One that shares its data with other relays can hold a field whose
 * protection lies with them, so it must have heard from them once before it serves that owner's graph to anyone.
 */
import type { Field } from '../../pipeline/field';
import { isRecordSoul, protectionsSoul, type Reading } from '../../pipeline/records';
import { detached } from '../../support/bounded-map';
import { within } from '../clock';
import type { Connection, Session } from '../connections/connection';
import type { Connections } from '../connections/connections';
import type { Clock, Notes, Role } from '../host';
import type { Settings } from '../options';
import { type Watch } from '../records/watch';
import type { Watches } from '../records/watches';

/** What is noted of one owner. */
interface Entry {
  owner: string;
  note?: string;
  loading?: Promise<void>;
}

const SURE = 'sure';
const UNSURE = 'unsure';

const hasAllAnswers = (watch?: Watch): boolean => watch?.answered === true && !watch.owed.size;

export class Certainty {
  /** Set by a host that copies all of its trusted peers' records, once it has done so. */
  hasAllRecords = false;
  /** A note stays in memory for as long as its owner's protections are watched. */
  readonly #entries = new WeakMap<Watch, Entry>();

  constructor(
    private readonly watches: Watches,
    private readonly connections: Connections,
    private readonly notes: Notes,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly settings: Pick<Settings, 'lookupTimeout' | 'maxDrift'>,
  ) {}

  /** Valid once `reading`, which watches the owner's protections, has loaded. */
  isSure(owner: string, reading: Reading): boolean {
    if (!this.#sharesData) return true;
    const { note, loading } = this.#entryOf(owner);
    if (loading) reading.loading.push(loading);
    const watch = this.watches.open({ soul: protectionsSoul(owner) });
    if (hasAllAnswers(watch)) return true;
    if (note) return note === SURE;
    // A relay that only listens cannot go and ask. Its trusted peers bring their protections with their data.
    return this.hasAllRecords || (!watch?.owed.size && !this.connections.named.size);
  }

  /** Keeps what has been heard for after a restart. It is for owners with data here, or a stranger's reads would fill the disk. */
  remember(owner: string): void {
    if (!this.#sharesData || !hasAllAnswers(this.watches.open({ soul: protectionsSoul(owner) }))) return;
    this.#write(this.#entryOf(owner), SURE);
  }

  /** Hears of a field that is about to be stored. Returns a promise if it must wait for its protections. */
  expect(field: Field, owner: string, from: Connection | undefined): Promise<void> | undefined {
    if (!this.#sharesData || isRecordSoul(field.soul)) return undefined;
    const entry = this.#entryOf(owner);
    const relay = from?.trustedAs;
    if (relay !== undefined) return this.#hearFrom(relay, from!.session, entry);
    if (entry.note === SURE) return undefined;
    this.#hearWriter(field, entry).catch(() => undefined);
    // The note goes to storage ahead of the field, or a crash could leave an acknowledged write that is not served.
    return this.connections.hasMetTrusted ? undefined : entry.loading?.catch(() => undefined);
  }

  get #sharesData(): boolean {
    return this.connections.trustsAny && this.role.serves();
  }

  async #hearFrom(relay: string, session: Session, entry: Entry): Promise<void> {
    const watch = this.watches.open({ soul: protectionsSoul(entry.owner) });
    if (entry.loading ?? watch?.loading) await Promise.allSettled([entry.loading, watch?.loading]);
    if (watch?.owed.has(relay) && entry.note !== UNSURE)
      await within(this.clock, this.settings.lookupTimeout, watch.owed.get(relay)?.ended);
    // A copy of the sender's whole store has overtaken the field, and has brought the protections.
    if (watch?.owed.has(relay) && session.isCopied) return;
    // The field is stored all the same, because its sender would not send it again.
    if (watch?.owed.has(relay)) this.#write(entry, UNSURE);
    else this.remember(entry.owner);
  }

  /** A relay whose peers have never answered stands alone, so a graph that is being written here starts here. */
  async #hearWriter({ state }: Field, entry: Entry): Promise<void> {
    const isFresh = state > this.clock.now() - this.settings.maxDrift;
    await entry.loading;
    if (isFresh && !entry.note && !this.connections.hasMetTrusted) return this.#write(entry, SURE);
    await this.watches.watch(protectionsSoul(entry.owner));
    this.remember(entry.owner);
  }

  #entryOf(given: string): Entry {
    const watch = this.watches.open({ soul: protectionsSoul(given) });
    const known = watch && this.#entries.get(watch);
    if (known) return known;
    const entry: Entry = { owner: detached(given) };
    entry.loading = this.notes.read(nameOf(entry)).then((note) => {
      entry.note ??= note;
      entry.loading = undefined;
    });
    entry.loading.catch(() => watch && this.#entries.delete(watch));
    if (watch) this.#entries.set(watch, entry);
    return entry;
  }

  #write(entry: Entry, note: string): void {
    if (entry.note === note) return;
    entry.note = note;
    this.notes.write(nameOf(entry), note);
  }
}

function nameOf({ owner }: Entry): string {
  return `protections ${owner}`;
}
