/** The dialling side of the challenge: proves this peer's keys, and presents its read certificates. */
import type { Grant } from '../../certificate/types';
import type { KeyPair, Signatures } from '../../crypto/signatures';
import { signal } from '../../support/async';
import { fromAck, isPassing, refuse } from '../../support/errors';
import { Hook } from '../../support/hook';
import { isRecord } from '../../support/json';
import { within } from '../clock';
import type { Events } from '../events';
import type { Clock, Role } from '../host';
import type { Control } from '../wire/message';
import type { Connection, Session } from './connection';
import type { Connections } from './connections';
import { MAX_PRESENTED, PROOF_TIMEOUT_MS, proofBytes, type Capacity } from './proof';

export class Prover {
  /** A relay is being told who is logged in. */
  readonly onUser = new Hook<[connection: Connection, user: string]>();
  /** A relay has said whether it trusts this peer's identity. */
  readonly onFederated = new Hook<[connection: Connection, isTrusted: boolean]>();
  /** A relay that withheld data may now give it, in these owners' graphs, or in any. */
  readonly onRights = new Hook<[connection: Connection, owners?: (string | undefined)[]]>();
  /** Someone has logged in or out. */
  readonly onLogin = new Hook();
  /** A relay could not check a proof for now, and has to be greeted again. */
  readonly onPostponed = new Hook<[Connection]>();
  #reader?: string;
  #round = 0;
  /** By owner and id. They belong to the user who presented them. */
  readonly #presented = new Map<string, Grant>();
  /** Per connection: the round that is under way, and who waits for its outcome. */
  readonly #rounds = new Map<Connection, { round: number; waiting: ((welcome?: Control) => void)[] }>();
  /** For each session in which a relay has kept data back: the rights by which it has been asked again since. */
  readonly #triedRights = new WeakMap<Session, Set<string>>();

  constructor(
    private readonly connections: Connections,
    private readonly signatures: Signatures,
    private readonly events: Events,
    private readonly clock: Clock,
    private readonly role: Role,
    private readonly identity?: KeyPair,
    private readonly maxFrame?: () => number | undefined,
  ) {}

  /** Tells the relays when someone has logged in or out. */
  update(): void {
    const reader = this.role.user()?.pub;
    if (reader === this.#reader) return;
    this.#reader = reader;
    this.#presented.clear();
    this.onLogin.call();
    for (const connection of this.connections.named) if (connection.open) this.greet(connection);
  }

  /** Starts a round. Each round proves everything afresh, so only the latest matters. */
  greet(connection: Connection): void {
    const round = ++this.#round;
    this.#rounds.set(connection, { round, waiting: this.#rounds.get(connection)?.waiting ?? [] });
    const serves = this.role.serves();
    // Every release challenges a claim, so a relay with no key makes an empty one to learn if its peer has the plugin.
    const probe = serves && !this.#reader && !connection.session.hasPlugin ? true : undefined;
    const claims = { reader: this.#reader, relay: this.identity?.pub ?? probe };
    connection.tell({ op: 'hello', round, serves, ...claims, maxFrame: this.identity && this.maxFrame?.() });
    if (this.#reader) this.onUser.call(connection, this.#reader);
  }

  /** Returns whether any relay took the certificate. It is presented again on every later connection. */
  async present(grant: Grant): Promise<boolean> {
    this.update();
    const name = `${grant.owner} ${grant.id}`;
    this.#presented.delete(name);
    // A client that renews short-lived certificates would otherwise run out of room.
    if (this.#presented.size >= MAX_PRESENTED) this.#presented.delete(this.#presented.keys().next().value!);
    this.#presented.set(name, grant);

    await this.connections.starting();
    const asked = [...this.connections.named].filter((connection) => connection.open);
    const welcomes = await Promise.all(
      asked.map((connection) => {
        const welcome = signal<Control | undefined>();
        this.greet(connection);
        this.#rounds.get(connection)?.waiting.push(welcome.fire);
        return within(this.clock, PROOF_TIMEOUT_MS, welcome.promise);
      }),
    );
    const refusals = welcomes.flatMap((welcome) =>
      welcome ? [welcome.err ?? (isRecord(welcome.refused) ? welcome.refused[name] : undefined)] : [],
    );
    if (refusals.length && refusals.every(Boolean)) throw fromAck(refusals[0]);
    return refusals.length > 0;
  }

  async hearChallenge({ round, nonce }: Control, connection: Connection): Promise<void> {
    const { url } = connection;
    if (url === undefined || round !== this.#rounds.get(connection)?.round) return;
    if (typeof nonce !== 'string' || !/^[\da-f]{64}$/.test(nonce))
      refuse('malformed', 'The challenge is not a nonce.');
    const user = this.role.user();
    if (!user && !this.identity) return this.greet(connection);
    const prove = async (capacity: Capacity, pair?: KeyPair): Promise<string | undefined> =>
      pair && this.signatures.signBytes(proofBytes(capacity, nonce, url), pair);
    const [reader, relay] = [await prove('reader', user), await prove('relay', this.identity)];
    const certificates = [...this.#presented.values()].map(({ owner, id, wire }) => ({
      owner,
      id,
      text: wire,
    }));
    connection.tell({ op: 'proof', nonce, url, reader, relay, certificates });
  }

  hearWelcome(welcome: Control, connection: Connection): void {
    const current = this.#rounds.get(connection);
    if (!current) return;
    // A relay says this once, perhaps in the welcome of a round that has been overtaken.
    if (welcome.withheld) this.#triedRights.set(connection.session, new Set());
    if (welcome.round !== current.round) return;
    if (welcome.err && isPassing(fromAck(welcome.err))) return this.onPostponed.call(connection);
    if (this.identity) {
      this.onFederated.call(connection, welcome.trusted === true);
      if (welcome.trusted !== true) this.events.reject({ error: fromAck(welcome.distrust) }, 'relay');
    }
    this.#tryNewRights(connection);
    for (const fire of current.waiting.splice(0)) fire(welcome);
  }

  abandon(connection: Connection): void {
    for (const fire of this.#rounds.get(connection)?.waiting ?? []) fire();
    this.#rounds.delete(connection);
  }

  #tryNewRights(connection: Connection): void {
    const tried = this.#triedRights.get(connection.session);
    if (!tried) return;
    const owners = new Map([...this.#presented].map(([name, { owner }]) => [name, owner]));
    if (this.#reader) owners.set(this.#reader, this.#reader);
    const untried = [...owners].filter(([name]) => !tried.has(name));
    for (const [name] of untried) tried.add(name);
    if (untried.length)
      this.onRights.call(
        connection,
        untried.map(([, owner]) => owner),
      );
  }
}
