/** The operator's options: their public type, and their validation. */
import { publicKeyOf } from '../../certificate/issue';
import type { Someone } from '../../certificate/types';
import { withKnownKeys } from '../../support/names';
import { flag, list, milliseconds, option, positive } from '../../support/options';
import { readRate, type Allowance, type Rate } from './rate-limit';
import type { PublicRule, WriteRule } from './own-rule';

/** Rules for what a relay stores and forwards. All are off by default. */
export interface OperatorOptions {
  /** Host only these owners' graphs. */
  owners?: readonly Someone[];
  /** `false` refuses unsigned data, apart from the alias records that accounts need. */
  public?: boolean;
  /** Refuse certificates that never expire. */
  requireExpiry?: boolean;
  /** Refuse certificates with more than this many milliseconds left, and those that never expire. */
  maxLifetime?: number;
  /** `false` refuses certificates issued to `'*'`. */
  wildcards?: boolean;
  /** Refuse chains of more links than this. */
  maxChain?: number;
  /** Fields written per connection and per writer, and reads per connection. Trusted peers are exempt. */
  rateLimit?: { connection?: Rate; writer?: Rate; reads?: Rate };
  /** Your own last word on each verified write to a user's graph. */
  rule?: WriteRule;
  /** The same for each unsigned field. */
  publicRule?: PublicRule;
  /** How long either rule may take before the write is refused. Default 1,000 ms. */
  ruleTimeout?: number;
}

/** The most bytes that the ready relay stores, counting each field's soul, key and value as they travel. */
export interface QuotaOptions {
  /** For each key that signs, in all graphs together. */
  writer?: number;
  /** In each user's graph, whoever wrote it. */
  owner?: number;
  /** Of unsigned data, in all. */
  public?: number;
}

export const OPERATOR_OPTIONS = [
  'owners',
  'public',
  'requireExpiry',
  'maxLifetime',
  'wildcards',
  'maxChain',
  'rateLimit',
  'rule',
  'publicRule',
  'ruleTimeout',
] as const satisfies (keyof OperatorOptions)[];

export interface OperatorSettings {
  owners?: ReadonlySet<string>;
  public: boolean;
  requireExpiry: boolean;
  maxLifetime?: number;
  wildcards: boolean;
  maxChain?: number;
  rates: { connection?: Allowance; writer?: Allowance; reads?: Allowance };
  rule?: WriteRule;
  publicRule?: PublicRule;
  ruleTimeout: number;
}

const isFunction = <Rule>(value: unknown): value is Rule => typeof value === 'function';

export function readOperatorOptions(given: Record<string, unknown>): OperatorSettings {
  const owners = list(given.owners, (owner) => publicKeyOf(owner, 'entry in "owners"'));
  const rates = withKnownKeys(given.rateLimit ?? {}, ['connection', 'writer', 'reads'], 'rateLimit option');
  return {
    owners: owners && new Set(owners),
    public: flag(given.public, 'public') ?? true,
    requireExpiry: flag(given.requireExpiry, 'requireExpiry') ?? false,
    maxLifetime: positive(given.maxLifetime, 'maxLifetime'),
    wildcards: flag(given.wildcards, 'wildcards') ?? true,
    maxChain: positive(given.maxChain, 'maxChain'),
    rates: {
      connection: readRate(rates.connection, 'rateLimit.connection'),
      writer: readRate(rates.writer, 'rateLimit.writer'),
      reads: readRate(rates.reads, 'rateLimit.reads'),
    },
    rule: option(given.rule, 'rule', isFunction<WriteRule>, 'a function'),
    publicRule: option(given.publicRule, 'publicRule', isFunction<PublicRule>, 'a function'),
    ruleTimeout: milliseconds(given.ruleTimeout, 'ruleTimeout') ?? 1000,
  };
}
