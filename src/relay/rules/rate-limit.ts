/** Token buckets. */
import { refuse } from '../../support/errors';
import { isRecord } from '../../support/json';
import { withKnownKeys } from '../../support/names';
import { positive } from '../../support/options';

/** So many a second, or that with a different allowance for a burst. The default burst is one second's worth. */
export type Rate = number | { rate: number; burst?: number };

export interface Allowance {
  rate: number;
  burst: number;
}

export function readRate(given: unknown, name: string): Allowance | undefined {
  if (given === undefined) return undefined;
  const parts = isRecord(given) ? withKnownKeys(given, ['rate', 'burst'], `${name} option`) : { rate: given };
  const rate = positive(parts.rate, name) ?? refuse('malformed', `Give the option "${name}" a rate.`);
  return { rate, burst: Math.max(1, positive(parts.burst, `${name}.burst`) ?? rate) };
}

export class Bucket {
  #tokens: number;
  #filledAt: number;

  constructor(
    readonly allowance: Allowance,
    now: number,
  ) {
    this.#tokens = allowance.burst;
    this.#filledAt = now;
  }

  take(now: number): boolean {
    const { rate, burst } = this.allowance;
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(0, now - this.#filledAt) * rate) / 1000);
    this.#filledAt = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }
}
