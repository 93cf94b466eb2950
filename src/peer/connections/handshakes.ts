/** The dialling side of a relay's terms: its time, and the largest frame that it takes. */
import { signal, type Signal } from '../../support/async';
import { Hook } from '../../support/hook';
import { isNumber } from '../../support/json';
import { within } from '../clock';
import type { Clock } from '../host';
import type { Control } from '../wire/message';
import type { Connection } from './connection';

const PATIENCE_MS = 1000;
/** Clocks drift, and an idle relay does not notice that its own has been set. */
const ASK_AGAIN_MS = 30_000;

export class Handshakes {
  /** A relay has told its time, at some moment of the round trip. */
  readonly onTime = new Hook<[relay: string, time: number, roundTrip: number]>();
  /** A relay has told its terms, or has shown that it tells none. */
  readonly onSettled = new Hook<[Connection]>();
  readonly #open = new Map<Connection, Signal>();
  readonly #timers = new Map<Connection, () => void>();

  constructor(private readonly clock: Clock) {}

  /** A promise while a relay's terms are awaited. */
  get settling(): Promise<unknown> | undefined {
    const open = this.#open;
    return open.size ? Promise.all([...open.values()].map(({ promise }) => promise)) : undefined;
  }

  /** A relay with terms answers the hello ahead of the probe. The round trip starts before the hello, or a pause would shorten it. */
  start(connection: Connection, sayHello: () => void): void {
    const over = this.#await(connection);
    sayHello();
    void connection.probe().then(over.fire);
  }

  /** Asks the relays that tell their time for it, and holds back writes until they have. */
  askAgain(): void {
    for (const connection of this.#timers.keys()) this.#ask(connection);
  }

  hearTerms({ time, maxFrame, feeds, changed }: Control, connection: Connection): void {
    if (connection.url === undefined || !isNumber(time)) return;
    connection.session.maxFrame = isNumber(maxFrame) ? maxFrame : undefined;
    connection.session.servesFeeds = feeds === true;
    this.#timers.get(connection)?.();
    this.#timers.set(
      connection,
      this.clock.after(ASK_AGAIN_MS, () => this.#ask(connection)),
    );
    const since = changed ? this.#elapsed() : connection.session.askedAt;
    if (since === undefined) return;
    connection.session.askedAt = undefined;
    this.onTime.call(connection.url, time, this.#elapsed() - since);
    this.#open.get(connection)?.fire();
    // News that was not asked for may have been long on its way.
    if (changed) this.#ask(connection);
  }

  abandon(connection: Connection): void {
    this.#timers.get(connection)?.();
    this.#timers.delete(connection);
    this.#open.get(connection)?.fire();
    this.#open.delete(connection);
  }

  #ask(connection: Connection): void {
    this.#await(connection);
    connection.tell({ op: 'time' });
  }

  #await(connection: Connection): Signal {
    const { session } = connection;
    this.#open.get(connection)?.fire();
    const round = signal();
    this.#open.set(connection, round);
    Object.assign(session, { askedAt: session.askedAt ?? this.#elapsed(), isSettling: true });
    void within(this.clock, PATIENCE_MS, round.promise).then(() => {
      round.fire();
      if (this.#open.get(connection) !== round) return;
      this.#open.delete(connection);
      session.isSettling = false;
      this.onSettled.call(connection);
    });
    return round;
  }

  #elapsed(): number {
    return this.clock.elapsed?.() ?? this.clock.now();
  }
}
