/** The relay's log: one JSON object a line, and only so many lines a second. */
import type { RejectEvent } from '../peer/events';
import { printable } from '../support/errors';
import { MIB } from '../support/limits';
import { Bucket } from './rules/rate-limit';

const LINES = { rate: 50, burst: 200 };
const MAX_TEXT = 400;
const SUMMARY_MS = 1000;

const ignore = (): void => undefined;

export class Log {
  /** Lines that could not be written. A full disk or a closed pipe costs the relay these, and nothing more. */
  lost = 0;
  readonly #allowance = new Bucket(LINES, Date.now());
  #skipped = 0;
  #summary?: NodeJS.Timeout;

  /** Without `take`, lines go to standard output. */
  constructor(private readonly take?: (line: string) => unknown) {
    // An error on a stream that nobody listens to ends the process.
    for (const stream of take ? [] : [process.stdout, process.stderr])
      stream.off('error', ignore).on('error', ignore);
  }

  /** Writes a line whatever the load. */
  note(event: string, details: object = {}): void {
    const shorten = (_: string, value: unknown): unknown =>
      typeof value === 'string' && value.length > MAX_TEXT ? `${value.slice(0, MAX_TEXT)}…` : value;
    this.#write(printable(JSON.stringify({ time: new Date().toISOString(), event, ...details }, shorten)));
  }

  /** Writes a line that a peer can cause. Past the allowance, such lines are only counted. */
  limited(event: string, details: object): void {
    if (this.#allowance.take(Date.now())) return this.note(event, details);
    this.#skipped++;
    this.#summary ??= setTimeout(() => this.flush(), SUMMARY_MS).unref();
  }

  refusal(
    { action, code, stage, source, owner, writer, location, soul, key, message, cause }: RejectEvent,
    address?: string,
  ): void {
    const place = owner ? { owner, writer, location } : { soul, key };
    this.limited('refused', {
      action,
      code,
      stage,
      source,
      address,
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

  #write(line: string): void {
    const lose = (): void => void this.lost++;
    try {
      if (this.take) Promise.resolve(this.take(line)).catch(lose);
      // A reader that has stopped must not make the relay hold its log in memory.
      else if (process.stdout.writableLength >= MIB) lose();
      else process.stdout.write(`${line}\n`, (error) => error && lose());
    } catch {
      lose();
    }
  }
}
