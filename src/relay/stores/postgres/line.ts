/** One connection to PostgreSQL. Its statements are sent without waiting for each other, and none waits for ever. */
import type { Client, Notification } from 'pg';
import { CertifyError, refuse } from '../../../support/errors';
import { Hook } from '../../../support/hook';
import { MIB } from '../../../support/limits';

/** A statement that is prepared once for each connection. */
export interface Statement {
  name: string;
  text: string;
}

const CONNECT_MS = 5000;
const TICK_MS = 250;
/** Silence is counted in ticks, so that a relay which was itself held up does not blame the database. */
const SILENT_TICKS = 13;
/** A firewall or a proxy forgets a connection that carries nothing, and some do not count TCP's own keep-alives. */
const IDLE_TICKS = 20;
const LARGE_BYTES = 4 * MIB;

/**
 * A relay that stalls inside a transaction loses its turn before the others give up on theirs. The planner's settings
 * hold each prepared statement to its index, though it was planned while the tables were empty.
 */
const SETTINGS = `
  SET idle_in_transaction_session_timeout = 2500;
  SET lock_timeout = 5000;
  SET default_transaction_isolation = 'read committed';
  SET plan_cache_mode = force_generic_plan;
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET enable_sort = off;
  SET jit = off;
  SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout';
  SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

/** `cause` is for the operator's log. Of the driver's error it keeps the words alone, because the rest can quote the URL. */
function unreachable(thrown: unknown): CertifyError {
  const { message, code } = thrown as NodeJS.ErrnoException;
  const refusal = new CertifyError('unavailable', 'The relay cannot use its database. Try again.');
  return Object.assign(refusal, { cause: new Error(message || code) });
}

function loadPg(): typeof import('pg') {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional, and loaded only where it is needed
    return require('pg') as typeof import('pg');
  } catch {
    refuse('unavailable', 'A database needs the package "pg", which did not load. Run "npm install pg".');
  }
}

export class Line {
  readonly onLost = new Hook<[CertifyError]>();
  readonly onNotice = new Hook<[Notification]>();
  readonly #client: Client;
  readonly #waiting = new Set<(error: CertifyError) => void>();
  #watchdog?: NodeJS.Timeout;
  #silentTicks = 0;
  #spareTicks = 0;
  #idleTicks = 0;
  #lost?: CertifyError;

  constructor(url: string) {
    const { Client } = loadPg();
    try {
      this.#client = new Client({
        connectionString: url,
        pipeline: true,
        connectionTimeoutMillis: CONNECT_MS,
        fallback_application_name: 'gun-certify',
      });
    } catch (thrown) {
      throw unreachable(thrown);
    }
    this.#client.on('error', (error) => this.cut(unreachable(error)));
    this.#client.on('notification', (notice) => this.onNotice.call(notice));
  }

  async open(): Promise<this> {
    await this.#client.connect().catch((thrown: unknown) => {
      throw this.cut(unreachable(thrown));
    });
    if (this.#lost) throw this.#lost;
    this.#client.connection.stream.on('data', () => (this.#silentTicks = 0));
    this.#watchdog = setInterval(() => this.#tick(), TICK_MS).unref();
    await this.query(SETTINGS);
    return this;
  }

  query<Row>(statement: Statement | string, values?: unknown[]): Promise<Row[]> {
    if (this.#lost) return Promise.reject(this.#lost);
    const config = typeof statement === 'string' ? { text: statement, values } : { ...statement, values };
    const { stream } = this.#client.connection;
    this.#idleTicks = 0;
    // The statements of one step leave in one packet.
    stream.cork();
    process.nextTick(() => stream.uncork());
    return new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      this.#client.query(config, (error: Error | null, result) => {
        this.#waiting.delete(reject);
        if (!this.#waiting.size) this.#spareTicks = 0;
        if (error) reject(unreachable(error));
        else resolve(result.rows as Row[]);
      });
    });
  }

  /** For a statement that may be silent for any time. */
  queryAtLength(statement: string): Promise<unknown> {
    this.#spareTicks = Infinity;
    return this.query(statement);
  }

  /** Gives the open transaction time to send and store a great many bytes, which would else look like a stall. */
  async allowFor(bytes: number): Promise<void> {
    if (bytes < LARGE_BYTES) return;
    await this.query(`SET LOCAL idle_in_transaction_session_timeout = '30s'`);
    this.#spareTicks = (bytes - LARGE_BYTES) / MIB;
  }

  /** Fails whatever is under way. Returns the reason that it was first cut for. */
  cut(reason: CertifyError): CertifyError {
    if (this.#lost) return this.#lost;
    this.#lost = reason;
    clearInterval(this.#watchdog);
    for (const reject of this.#waiting) reject(reason);
    this.#client.connection.stream.destroy();
    this.onLost.call(reason);
    return reason;
  }

  #tick(): void {
    // If the connection has gone, the driver or the count of silence says so.
    if (!this.#waiting.size && ++this.#idleTicks >= IDLE_TICKS) this.query('SELECT').catch(() => undefined);
    this.#silentTicks = this.#waiting.size ? this.#silentTicks + 1 : 0;
    if (this.#silentTicks >= SILENT_TICKS + this.#spareTicks)
      this.cut(unreachable(new Error('The database does not answer.')));
  }
}
