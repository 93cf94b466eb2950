/**
 * Brings one field into memory, with a read that always ends. A chain's read may never end: GUN sends it again for each
 * new sibling, drops an answer that comes after nine seconds, and passes some answers to no listener.
 */
import type { Connection } from '../../peer/connections/connection';
import type { Connections } from '../../peer/connections/connections';
import type { Held } from '../../peer/host';
import type { Settings } from '../../peer/options';
import type { Renewals } from '../../peer/reads/renewals';
import type { Lookups } from '../../peer/records/lookups';
import type { Field } from '../../pipeline/field';
import { ownerOf } from '../../policy/location';
import { orTimeout, signal } from '../../support/async';
import { fromAck } from '../../support/errors';
import { contextOf, type GunModule, type Root } from '../internals';
import type { Sockets } from '../mesh/sockets';
import type { Storage } from '../storage/storage';

/** Whose "not found" ends a read: the first source's, as in GUN's `put`, or only that of them all. */
export type Quorum = 'first' | 'all';

/** A timer that is later than this shows a busy process, which may not have read its sockets yet. */
const LATE_MS = 100;
const MAX_PATIENCE_MS = 30_000;

/** The plugin's relays answer every read of a user's graph, so their silence is only a delay. Other peers may never say "not found". */
const owesAnswer = ({ open, trusted, session }: Connection): boolean =>
  open && trusted && Boolean(session.hasPlugin);

export class PlaceReads {
  /** The reads under way, which callers share. */
  readonly #open = new Map<string, Promise<void>>();
  /** How many answers other peers have given. While it grows, they are working through the reads. */
  #answers = 0;

  constructor(
    private readonly Gun: GunModule,
    private readonly root: Root,
    private readonly memory: Held,
    private readonly storage: Storage,
    private readonly connections: Connections,
    private readonly sockets: Sockets,
    private readonly lookups: Lookups,
    private readonly renewals: Renewals,
    private readonly settings: Pick<Settings, 'lookupTimeout'>,
  ) {}

  fieldAt(soul: string, key: string): Field | undefined {
    return this.memory.fieldAt(soul, key);
  }

  /** Resolves once the field is in memory, or is not to be had. With `'all'`, it rejects if storage cannot say which. */
  load(soul: string, key: string, quorum: Quorum): Promise<void> {
    const name = JSON.stringify([soul, key, quorum]);
    const read = this.#open.get(name) ?? this.#read(soul, key, quorum).finally(() => this.#open.delete(name));
    this.#open.set(name, read);
    return read;
  }

  async #read(soul: string, key: string, quorum: Quorum): Promise<void> {
    const { storage, connections } = this;
    // localStorage keeps only the nodes that have a chain.
    this.root.$.get(soul);
    const hasStorageFailed = quorum === 'all' && !(await this.#loadStored(soul, key));
    if (quorum === 'all' || !storage.exists) await connections.starting();
    for (let tries = 0; !this.fieldAt(soul, key); tries++) {
      const outcome = await this.#ask(soul, key, quorum, tries);
      if (outcome === 'ended') break;
      if (outcome !== 'overdue') await this.renewals.turn(outcome, { '#': soul, '.': key });
    }
    if (hasStorageFailed && !this.fieldAt(soul, key)) await storage.load(soul, key, 'answer');
  }

  /** Resolves with whether storage has answered. */
  #loadStored(soul: string, key: string): Promise<boolean> {
    return this.storage.load(soul, key, 'answer').then(
      () => true,
      () => false,
    );
  }

  /** Sends an ordinary read, which also subscribes to the field. A connection as the outcome has refused it for its rate. */
  async #ask(
    soul: string,
    key: string,
    quorum: Quorum,
    tries: number,
  ): Promise<'ended' | 'overdue' | Connection> {
    const { Gun, root, connections, settings } = this;
    const outcome = signal<'ended' | Connection>();
    // A relay does not wait for its own clients.
    const silent = new Set(
      [...connections.open].filter((peer) => peer.direction === 'outbound' || peer.trusted),
    );
    let limiter: Connection | undefined;
    const id = root.ask((answer) => {
      const context = contextOf(answer);
      if (answer.put?.[soul]?.[key] !== undefined) {
        if (context) context.miss = true;
        Gun.on.put(answer);
      }
      if (context?.via) {
        this.#answers++;
        silent.delete(this.sockets.of(context.via));
        if (answer.err && fromAck(answer.err).code === 'rate-limited') limiter = this.sockets.of(context.via);
      }
      if (quorum === 'first' || !silent.size || this.fieldAt(soul, key)) outcome.fire(limiter ?? 'ended');
    });
    // The listener would otherwise end after nine seconds, however busy the process has been.
    const listener = root.tag[id]!.to!;
    clearTimeout(listener.err);
    root.on('in', { '#': id, get: { '#': soul, '.': key } });
    if (!silent.size && (quorum === 'all' || !this.storage.exists)) outcome.fire('ended');

    try {
      const patience = Math.min(settings.lookupTimeout * 2 ** tries, MAX_PATIENCE_MS);
      for (;;) {
        const [answers, due] = [this.#answers, performance.now() + patience];
        const result = await orTimeout(outcome.promise, patience);
        if (result) return result;
        const isBusy = performance.now() > due + LATE_MS;
        if (quorum === 'first') await this.#loadStored(soul, key);
        await new Promise<void>((judged) => this.lookups.after(id, judged));
        if (this.fieldAt(soul, key)) return 'ended';
        if (isBusy || this.#answers > answers) continue;
        if (limiter) return limiter;
        // A put does not wait for a relay that has gone quiet, because only a put that is made is safe in the journal.
        return quorum === 'all' && ownerOf(soul) && [...silent].some(owesAnswer) ? 'overdue' : 'ended';
      }
    } finally {
      // GUN merges a later answer by itself, once nothing listens for it.
      listener.off();
    }
  }
}
