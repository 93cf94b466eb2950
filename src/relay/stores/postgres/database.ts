/** A relay's connections to its database. They stand and fall together, and while they are down all work fails at once. */
import { randomBytes } from 'node:crypto';
import { asRefusal, CertifyError, refuse } from '../../../support/errors';
import { Hook } from '../../../support/hook';
import { Line } from './line';
import { beginRun, identify, migrate } from './schema';

const RETRY_MS = 250;
export const CHANNEL = 'gun_certify';
export const CLOSED = new CertifyError('unavailable', 'The store is closed.');

const causeOf = ({ cause, message }: CertifyError): string =>
  cause instanceof Error ? cause.message : message;

export interface Lines {
  /** For transactions, one at a time. */
  writes: Line;
  /** For what every put and read waits on, which must not queue behind a large page. */
  lookups: Line;
  pages: Line;
}

export class Database {
  readonly onChanged = new Hook();
  readonly onLost = new Hook<[cause: string]>();
  readonly onFound = new Hook();
  /** Marks this relay's own notices. */
  readonly sender = randomBytes(9).toString('base64url');
  /** Both are known once it has connected. */
  id = '';
  run = '';
  #state: Lines | CertifyError = CLOSED;
  readonly #open = new Set<Line>();
  #retry?: NodeJS.Timeout;
  #isClosed = false;

  readonly #url: string;

  constructor(
    url: string,
    readonly readOnly: boolean,
  ) {
    this.#url = url;
  }

  get isAway(): boolean {
    return this.#state instanceof CertifyError;
  }

  /** Throws while the database is away. */
  get lines(): Lines {
    if (this.#state instanceof CertifyError) throw this.#state;
    return this.#state;
  }

  async connect(): Promise<void> {
    try {
      const [writes, lookups, pages] = await Promise.all([this.newLine(), this.newLine(), this.newLine()]);
      const lines = { writes, lookups, pages };
      if (!this.id && !this.readOnly) await migrate(writes);
      const run = await this.#check(lines);
      lookups.onNotice.add(({ payload }) => payload !== this.sender && this.onChanged.call());
      if (!this.readOnly) await lookups.query(`LISTEN ${CHANNEL}`);
      for (const line of Object.values(lines))
        line.onLost.add((reason) => this.#state === lines && this.#lose(reason));
      // One that was lost before now has told nobody.
      await Promise.all(Object.values(lines).map((line) => line.query('SELECT')));
      this.run = run;
      this.#state = lines;
    } catch (thrown) {
      this.#cutAll(CLOSED);
      throw thrown;
    }
  }

  /** A further connection, which is cut with the rest. */
  async newLine(): Promise<Line> {
    if (this.#isClosed) throw CLOSED;
    const line = new Line(this.#url);
    this.#open.add(line);
    line.onLost.add(() => this.#open.delete(line));
    return line.open();
  }

  close(): void {
    this.#isClosed = true;
    this.#state = CLOSED;
    clearTimeout(this.#retry);
    this.#cutAll(CLOSED);
  }

  /** Resolves with the run. A standby lags, and so would let a revoked certificate through. */
  async #check({ writes, lookups, pages }: Lines): Promise<string> {
    const all = await Promise.all([identify(writes), identify(lookups), identify(pages)]);
    const [{ id, run, isNoted }] = all;
    if (id !== (this.id ||= id))
      refuse('unavailable', 'The database now holds another store. Restart the relay.');
    if (this.readOnly) return run;
    if (all.some((each) => each.isStandby || each.run !== run))
      refuse('unavailable', 'The database is a standby. Give the address of the primary.');
    if (!isNoted) await beginRun(writes);
    return run;
  }

  #lose(reason: CertifyError): void {
    const known = this.#state;
    this.#state = reason;
    this.#cutAll(reason);
    if (!(known instanceof CertifyError) || causeOf(known) !== causeOf(reason))
      this.onLost.call(causeOf(reason));
    const retry = (): Promise<void> =>
      this.connect().then(
        () => this.onFound.call(),
        (thrown: unknown) => (this.#isClosed ? undefined : this.#lose(asRefusal(thrown))),
      );
    this.#retry = setTimeout(() => void retry(), RETRY_MS);
  }

  #cutAll(reason: CertifyError): void {
    for (const line of this.#open) line.cut(reason);
  }
}
