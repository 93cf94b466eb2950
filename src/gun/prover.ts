/** The dialling side of the challenge: proves this peer's keys, and presents its read certificates. */
import type { Grant } from '../certificate/types';
import type { KeyPair } from '../crypto/signatures';
import { orTimeout, signal } from '../support/async';
import { fromAck, refuse } from '../support/errors';
import { isRecord } from '../support/json';
import type { Connection } from './connection';
import type { Guard } from './guard';
import { loggedIn, report } from './internals';
import { offerOwnRecords } from './own-records';
import { MAX_PRESENTED, PROOF_TIMEOUT_MS, proofBytes, type Role } from './proof';

type Body = Record<string, unknown>;

export class Prover {
  #reader?: string;
  #round = 0;
  /** By owner and id. They belong to the user who presented them. */
  readonly #presented = new Map<string, Grant>();
  /** Per connection: the round that is under way, and who waits for its outcome. */
  readonly #rounds = new Map<Connection, { round: number; waiting: ((welcome?: Body) => void)[] }>();

  constructor(private readonly guard: Guard) {}

  /** Tells the relays when someone has logged in or out. */
  update(): void {
    const reader = loggedIn(this.guard.root)?.pub;
    if (reader === this.#reader) return;
    this.#reader = reader;
    this.#presented.clear();
    for (const connection of this.guard.links.configured) if (connection.open) this.greet(connection);
  }

  /** Starts a round. Each round proves everything afresh, so only the latest matters. */
  greet(connection: Connection): void {
    const { links, settings } = this.guard;
    const round = ++this.#round;
    this.#rounds.set(connection, { round, waiting: this.#rounds.get(connection)?.waiting ?? [] });
    connection.tell({
      op: 'hello',
      round,
      serves: links.serves,
      reader: this.#reader,
      relay: settings.identity?.pub,
    });
    if (!this.#reader || connection.session.offeredFor === this.#reader) return;
    connection.session.offeredFor = this.#reader;
    offerOwnRecords(this.guard, this.#reader, connection).catch(report);
  }

  /** Returns whether any relay took the certificate. It is presented again on every later connection. */
  async present(grant: Grant): Promise<boolean> {
    const { links } = this.guard;
    this.update();
    const name = `${grant.owner} ${grant.id}`;
    this.#presented.delete(name);
    // A client that renews short-lived certificates would otherwise run out of room.
    if (this.#presented.size >= MAX_PRESENTED) this.#presented.delete(this.#presented.keys().next().value!);
    this.#presented.set(name, grant);

    await links.starting();
    const asked = [...links.configured].filter((connection) => connection.open);
    const welcomes = await Promise.all(
      asked.map((connection) => {
        const welcome = signal<Body | undefined>();
        this.greet(connection);
        this.#rounds.get(connection)?.waiting.push(welcome.fire);
        return orTimeout(welcome.promise, PROOF_TIMEOUT_MS);
      }),
    );
    const refusals = welcomes.flatMap((welcome) =>
      welcome ? [welcome.err ?? (isRecord(welcome.refused) ? welcome.refused[name] : undefined)] : [],
    );
    if (refusals.length && refusals.every(Boolean)) throw fromAck(refusals[0]);
    return refusals.length > 0;
  }

  async hearChallenge({ round, nonce }: Body, connection: Connection): Promise<void> {
    const { root, settings, signatures } = this.guard;
    const { url } = connection;
    if (url === undefined || round !== this.#rounds.get(connection)?.round) return;
    if (typeof nonce !== 'string' || !/^[\da-f]{64}$/.test(nonce))
      refuse('malformed', 'The challenge is not a nonce.');
    const prove = async (role: Role, pair?: KeyPair): Promise<string | undefined> =>
      pair && signatures.signBytes(proofBytes(role, nonce, url), pair);
    const [reader, relay] = [await prove('reader', loggedIn(root)), await prove('relay', settings.identity)];
    const certificates = [...this.#presented.values()].map(({ owner, id, wire }) => ({
      owner,
      id,
      text: wire,
    }));
    connection.tell({ op: 'proof', nonce, url, reader, relay, certificates });
  }

  hearWelcome(welcome: Body, connection: Connection): void {
    const { settings, outboxes, events } = this.guard;
    const current = this.#rounds.get(connection);
    if (!current || welcome.round !== current.round) return;
    if (settings.identity) {
      outboxes.setFederated(connection, welcome.trusted === true);
      if (welcome.trusted !== true) events.reject({ error: fromAck(welcome.distrust) }, 'relay');
    }
    if (welcome.withheld) {
      const owners = [this.#reader, ...[...this.#presented.values()].map(({ owner }) => owner)];
      this.guard.localReads.repeat(connection, owners);
    }
    for (const fire of current.waiting.splice(0)) fire(welcome);
  }

  abandon(connection: Connection): void {
    for (const fire of this.#rounds.get(connection)?.waiting ?? []) fire();
    this.#rounds.delete(connection);
  }
}
