/** This peer's connections: which ones local code named, which are open, and which are trusted. */
import type { Operator } from '../../pipeline/operator';
import { signal, type Signal } from '../../support/async';
import { Hook } from '../../support/hook';
import { within } from '../clock';
import type { Clock, Transport } from '../host';
import type { Settings } from '../options';
import { Connection, type Direction } from './connection';

const FIRST_REDIAL_MS = 250;
const LAST_REDIAL_MS = 5000;

/** How long to wait before dialling a lost peer, after so many tries. */
export function redialDelay(tries: number): number {
  return Math.min(FIRST_REDIAL_MS * 2 ** tries, LAST_REDIAL_MS);
}

export class Connections {
  readonly open = new Set<Connection>();
  /** The peers that local code named, which this one dials and trusts. */
  readonly named = new Set<Connection>();
  /** The open connections that call themselves relays. */
  readonly relays = new Set<Connection>();
  readonly onNamed = new Hook<[Connection]>();
  /** A named peer has been reached. */
  readonly onReached = new Hook<[Connection]>();
  /** A connection has become trusted, by opening or by proof. */
  readonly onTrusted = new Hook<[Connection]>();
  /** Its session is still the one that has ended. */
  readonly onClosed = new Hook<[Connection]>();
  /** The open connections that have proved a key in `trust`. */
  readonly #proved = new Set<Connection>();
  readonly #crowd = { busy: 0 };
  /** The trusted peers whose first connection is still awaited, by URL or key. */
  readonly #expected = new Map<string, Signal>();
  #hasMet = false;

  constructor(
    private readonly clock: Clock,
    private readonly settings: Pick<Settings, 'trust' | 'lookupTimeout'>,
    private readonly meter: () => ReturnType<Operator['meter']> | undefined,
  ) {
    for (const key of settings.trust) this.expect(key);
  }

  /** Whether there is any peer that this one would trust. */
  get trustsAny(): boolean {
    return this.named.size > 0 || this.settings.trust.size > 0;
  }

  /** Whether any trusted peer has been connected since the start. */
  get hasMetTrusted(): boolean {
    return this.#hasMet;
  }

  create(transport: Transport, direction: Direction): Connection {
    return new Connection(transport, direction, this.clock, this.#crowd, this.meter());
  }

  /** The open connections that are trusted. */
  trusted(): Connection[] {
    return [...new Set([...this.named, ...this.#proved])].filter(
      (connection) => connection.open && connection.trusted,
    );
  }

  name(connection: Connection, url: string): void {
    connection.url = url;
    this.named.add(connection);
    this.onNamed.call(connection);
  }

  /** Has lookups wait a while for a trusted peer's first connection. */
  expect(name: string): void {
    const arrived = signal();
    this.#expected.set(name, arrived);
    void within(this.clock, this.settings.lookupTimeout, arrived.promise).then(() => {
      this.#expected.delete(name);
      arrived.fire();
    });
  }

  stopExpecting(name: string): void {
    this.#expected.get(name)?.fire();
  }

  /** A promise while a trusted peer may still be making its first connection. */
  starting(): Promise<unknown> | undefined {
    return this.#expected.size
      ? Promise.all([...this.#expected.values()].map(({ promise }) => promise))
      : undefined;
  }

  opened(connection: Connection): void {
    connection.open = true;
    this.open.add(connection);
    if (connection.url === undefined) return;
    this.onReached.call(connection);
    this.#welcome(connection);
  }

  /** A relay has proved a key in `trust`. */
  proved(connection: Connection, key: string): void {
    connection.session.relayKey = key;
    this.#proved.add(connection);
    this.#welcome(connection);
  }

  closed(connection: Connection): void {
    connection.open = false;
    this.open.delete(connection);
    this.relays.delete(connection);
    this.#proved.delete(connection);
    this.onClosed.call(connection);
    connection.session.challenge?.settled.fire();
    connection.session = { grants: new Map() };
    if (connection.url !== undefined) this.stopExpecting(connection.url);
  }

  #welcome(connection: Connection): void {
    this.#hasMet = true;
    this.onTrusted.call(connection);
    this.stopExpecting(connection.trustedAs ?? '');
  }
}
