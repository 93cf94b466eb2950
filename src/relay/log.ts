/** The relay's log: one JSON object a line, and only so many lines a second. */
import type { RejectEvent } from '../peer/events';
import { printable } from '../support/errors';
import { Bucket } from './rules/rate-limit';

const LINES = { rate: 50, burst: 200 };
const MAX_TEXT = 400;
const SUMMARY_MS = 1000;

export class Log {
  readonly #allowance = new Bucket(LINES, Date.now());
  #skipped = 0;
  #summary?: NodeJS.Timeout;

  constructor(private readonly write: (line: string) => void) {}

  /** Writes a line whatever the load. */
  note(event: string, details: object = {}): void {
    const shorten = (_: string, value: unknown): unknown =>
      typeof value === 'string' && value.length > MAX_TEXT ? `${value.slice(0, MAX_TEXT)}…` : value;
    this.write(printable(JSON.stringify({ time: new Date().toISOString(), event, ...details }, shorten)));
  }

  /** Writes a line that a peer can cause. Past the allowance, such lines are only counted. */
  limited(event: string, details: object): void {
    if (this.#allowance.take(Date.now())) return this.note(event, details);
    this.#skipped++;
    this.#summary ??= setTimeout(() => this.flush(), SUMMARY_MS).unref();
  }

  refusal({
    action,
    code,
    stage,
    source,
    owner,
    writer,
    location,
    soul,
    key,
    message,
    cause,
  }: RejectEvent): void {
    const place = owner ? { owner, writer, location } : { soul, key };
    this.limited('refused', {
      action,
      code,
      stage,
      source,
      ...place,
      message,
      cause: cause instanceof Error ? cause.message : undefined,
    });
  }

  flush(): void {
    clearTimeout(this.#summary);
    this.#summary = undefined;
    if (this.#skipped) this.note('skipped', { lines: this.#skipped });
    this.#skipped = 0;
  }
}
