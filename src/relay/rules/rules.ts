/** The operator's rules: whose data is hosted, which certificates are good enough, and how fast anyone may write. */
import type { Grant } from '../../certificate/types';
import { isPublicKey } from '../../crypto/signatures';
import type { Field } from '../../pipeline/field';
import type { AliasOf, Meter, Operator, OperatorContext, OperatorRules } from '../../pipeline/operator';
import { issuerOfEnded } from '../../pipeline/records';
import type { VerifiedWrite } from '../../pipeline/verdict';
import { sleep, type Awaitable } from '../../support/async';
import { BoundedMap, detached } from '../../support/bounded-map';
import { CertifyError, refuse } from '../../support/errors';
import { Guests, notHosted } from './guests';
import { OPERATOR_OPTIONS, readOperatorOptions, type OperatorSettings } from './options';
import { describeWrite, runOwnRule } from './own-rule';
import { Bucket, type Allowance } from './rate-limit';

const TRACKED_WRITERS = 20_000;
const MAX_ALIAS_SOUL = 256;
/** Signing up sends the alias ahead of the account, which has to be signed first. */
const ACCOUNT_WAITS_MS = [0, 20, 50, 130, 300, 500, 1000];

/** Made once: a flood must not cost a stack trace for each refusal. */
const TOO_FAST = {
  connection: new CertifyError(
    'rate-limited',
    'This connection is writing too fast. Slow down, and try again.',
  ),
  reads: new CertifyError('rate-limited', 'This connection is reading too fast. Slow down, and try again.'),
  writer: new CertifyError('rate-limited', 'This key is writing too fast. Slow down, and try again.'),
};

/** A bucket lasts as long as its allowance, which a reload replaces. */
function bucketFor(allowance: Allowance, present: Bucket | undefined, now: number): Bucket {
  return present?.allowance === allowance ? present : new Bucket(allowance, now);
}

export class Rules implements Operator {
  readonly #writers = new BoundedMap<string, Bucket>(TRACKED_WRITERS);

  constructor(
    /** Asked at each use, so that new rules hold for open connections too. */
    private readonly current: () => OperatorSettings,
    private readonly context: OperatorContext,
  ) {}

  private get settings(): OperatorSettings {
    return this.current();
  }

  get #guests(): Guests | undefined {
    const { owners } = this.settings;
    return owners && new Guests(owners, this.context);
  }

  meter(): Meter {
    const { current, context } = this;
    const spender = (kind: 'connection' | 'reads'): Meter['read'] => {
      let bucket: Bucket | undefined;
      return () => {
        const allowance = current().rates[kind];
        if (!allowance) return undefined;
        const now = context.now();
        bucket = bucketFor(allowance, bucket, now);
        return bucket.take(now) ? undefined : TOO_FAST[kind];
      };
    };
    return {
      write: spender('connection'),
      read: spender('reads'),
      get burst() {
        const { connection, writer } = current().rates;
        return Math.min(connection?.burst ?? Infinity, writer?.burst ?? Infinity);
      },
    };
  }

  screen(field: Field, owner: string | undefined, final = false): void {
    if (owner === undefined) return this.#screenPublic(field);
    if (!this.hosts(owner)) this.#guests?.screen(field, owner, final);
  }

  vet(field: Field, write: VerifiedWrite, metered: boolean): Awaitable<void> {
    const { rule, ruleTimeout } = this.settings;
    if (write.grant) this.#checkShape(write.grant);
    if (metered) this.#spend(write.writer);
    // The lasting copy of an emptied slot is the plugin's own bookkeeping.
    const own = (): Awaitable<void> =>
      rule && !issuerOfEnded(field.soul)
        ? runOwnRule(rule, ruleTimeout, describeWrite(field, write))
        : undefined;
    return this.hosts(write.owner) ? own() : this.#guests?.vet(field, write).then(own);
  }

  vetsPublic(soul: string): boolean {
    return this.settings.publicRule !== undefined || this.#needsAccount(soul);
  }

  async vetPublic(field: Field, aliasOf?: AliasOf): Promise<void> {
    const { publicRule, ruleTimeout } = this.settings;
    const { soul, key, value, state } = field;
    if (aliasOf && this.#needsAccount(soul)) await this.#checkAlias(field, aliasOf);
    if (publicRule) await runOwnRule(publicRule, ruleTimeout, { soul, key, value, state });
  }

  hosts(owner: string | undefined): boolean {
    return owner === undefined || (this.settings.owners?.has(owner) ?? true);
  }

  #needsAccount(soul: string): boolean {
    return !this.settings.public && soul.startsWith('~@');
  }

  /** An alias is unsigned, so anyone could file a hosted account under any number of names. */
  async #checkAlias({ soul, key }: Field, aliasOf: AliasOf): Promise<void> {
    for (const wait of ACCOUNT_WAITS_MS) {
      if (wait) await sleep(wait);
      if ((await aliasOf(key)) === soul.slice(2)) return;
    }
    refuse(
      'relay-policy',
      'This relay takes an alias only for an account that has that name. Send the account too.',
    );
  }

  #screenPublic({ soul, key }: Field): void {
    if (this.settings.public) return;
    const account = key.slice(1);
    const isAlias =
      soul.startsWith('~@') && soul.length <= MAX_ALIAS_SOUL && key.startsWith('~') && isPublicKey(account);
    if (!isAlias) refuse('relay-policy', "This relay stores no public data. Write to a user's graph.");
    if (!this.hosts(account)) notHosted();
  }

  #checkShape({ links }: Grant): void {
    const { requireExpiry, maxLifetime = Infinity, wildcards, maxChain = Infinity } = this.settings;
    const expiry = links.reduce((soonest, link) => Math.min(soonest, link.expiry ?? Infinity), Infinity);
    if (requireExpiry && expiry === Infinity) {
      refuse('relay-policy', 'This relay takes only certificates that expire. Issue one with an expiry.');
    }
    if (maxLifetime < Infinity && expiry - this.context.now() > maxLifetime) {
      refuse(
        'relay-policy',
        `This relay takes only certificates that expire within ${maxLifetime / 1000} seconds.`,
      );
    }
    if (!wildcards && links.some((link) => link.wildcard)) {
      refuse('relay-policy', "This relay takes no certificate issued to '*'. Name the certificants.");
    }
    if (links.length > maxChain) {
      refuse(
        'relay-policy',
        `This relay takes chains of at most ${maxChain}. Ask the owner for a certificate.`,
      );
    }
  }

  #spend(writer: string): void {
    const allowance = this.settings.rates.writer;
    if (!allowance) return;
    const now = this.context.now();
    const present = this.#writers.get(writer);
    const bucket = bucketFor(allowance, present, now);
    if (bucket !== present) this.#writers.set(detached(writer), bucket);
    if (!bucket.take(now)) throw TOO_FAST.writer;
  }
}

export const operatorRules: OperatorRules = {
  names: [...OPERATOR_OPTIONS, 'quota'],
  prepare(options) {
    if (options.quota !== undefined)
      refuse(
        'malformed',
        'Only the ready relay can count stored bytes. Give "quota" to startRelay, or leave it out.',
      );
    const settings = readOperatorOptions(options);
    return (context) => new Rules(() => settings, context);
  },
};
