/** The operator's rules: whose data is hosted, which certificates are good enough, and how fast anyone may write. */
import { isCertificateId } from '../certificate/identify';
import { certificateText } from '../certificate/parse';
import type { Grant } from '../certificate/types';
import { isPublicKey } from '../crypto/signatures';
import { plainValue } from '../pipeline/envelope';
import type { Field } from '../pipeline/field';
import type { Meter, Operator, OperatorContext, OperatorRules } from '../pipeline/operator';
import { isListPart, issuerOfEnded, recordSouls } from '../pipeline/records';
import type { VerifiedWrite } from '../pipeline/verdict';
import type { Awaitable } from '../support/async';
import { BoundedMap, detached } from '../support/bounded-map';
import { CertifyError, refuse } from '../support/errors';
import { DEFAULT_LIMITS } from '../support/limits';
import { OPERATOR_OPTIONS, readOperatorOptions, type OperatorSettings } from './options';
import { runOwnRule } from './own-rule';
import { Bucket, type Allowance } from './rate-limit';

const TRACKED_WRITERS = 20_000;
const MAX_ALIAS_SOUL = 256;
const MAX_GUEST_RECORD = 8192;
const MAX_GUEST_REVOCATION = 2 * DEFAULT_LIMITS.certificate;

/** Made once: a flood must not cost a stack trace for each refusal. */
const TOO_FAST = {
  connection: new CertifyError(
    'rate-limited',
    'This connection is writing too fast. Slow down, and try again.',
  ),
  reads: new CertifyError('rate-limited', 'This connection is reading too fast. Slow down, and try again.'),
  writer: new CertifyError('rate-limited', 'This key is writing too fast. Slow down, and try again.'),
};

function notHosted(): never {
  refuse(
    'relay-policy',
    "This relay does not host that user's graph. Ask its operator, or use another relay.",
  );
}

class Rules implements Operator {
  readonly #writers = new BoundedMap<string, Bucket>(TRACKED_WRITERS);

  constructor(
    private readonly settings: OperatorSettings,
    private readonly context: OperatorContext,
  ) {}

  meter(): Meter {
    const spender = (allowance: Allowance | undefined, refusal: CertifyError): Meter['read'] => {
      const bucket = allowance && new Bucket(allowance, this.context.now());
      return () => (!bucket || bucket.take(this.context.now()) ? undefined : refusal);
    };
    const { connection, reads } = this.settings.rates;
    return { write: spender(connection, TOO_FAST.connection), read: spender(reads, TOO_FAST.reads) };
  }

  screen(field: Field, owner: string | undefined, final = false): void {
    if (owner === undefined) return this.#screenPublic(field);
    if (!this.#needsProof(field, owner)) return;
    if (final || field.soul !== recordSouls(owner).revoked) notHosted();
  }

  vet(field: Field, write: VerifiedWrite, metered: boolean): Awaitable<void> {
    const { rule, ruleTimeout } = this.settings;
    if (write.grant) this.#checkShape(write.grant);
    if (metered) this.#spend(write.writer);
    // The lasting copy of an emptied slot is the plugin's own bookkeeping.
    const own = (): Awaitable<void> =>
      rule && !issuerOfEnded(field.soul) ? runOwnRule(rule, ruleTimeout, field, write) : undefined;
    return this.#needsProof(field, write.owner) ? this.#checkGuestRevocation(field, write).then(own) : own();
  }

  hosts(owner: string | undefined): boolean {
    return owner === undefined || (this.settings.owners?.has(owner) ?? true);
  }

  /** A delegate's revocations lie in the delegate's own graph, so a relay keeps those that its certificates need. */
  #needsProof(field: Field, owner: string): boolean {
    if (this.hosts(owner)) return false;
    const { soul, key, value } = field;
    if (typeof value !== 'string' || !this.context.isNeeded(field)) return true;
    if (soul === recordSouls(owner).revoked)
      return !isCertificateId(key) || value.length > MAX_GUEST_REVOCATION;
    return value.length + key.length > MAX_GUEST_RECORD || !isListPart(key, plainValue(value));
  }

  /** A revoked chain is its record's value, so it can prove its place here before anyone has used it. */
  async #checkGuestRevocation(field: Field, { owner, value }: VerifiedWrite): Promise<void> {
    const { certificates } = this.context;
    if (typeof value !== 'string') notHosted();
    const chain = certificates.parse(certificateText(value));
    const named = chain.links[0]?.issuer;
    for (const host of named ? [named] : [...(this.settings.owners ?? [])].slice(0, 16)) {
      const grant = this.hosts(host) && (await certificates.verify(chain, host).catch(() => undefined));
      if (grant && grant.id === field.key && grant.links.some((link) => link.issuer === owner)) return;
    }
    notHosted();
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
    const bucket =
      this.#writers.get(writer) ?? this.#writers.set(detached(writer), new Bucket(allowance, now));
    if (!bucket.take(now)) throw TOO_FAST.writer;
  }
}

export const operatorRules: OperatorRules = {
  names: OPERATOR_OPTIONS,
  prepare(options) {
    const settings = readOperatorOptions(options);
    return (context) => new Rules(settings, context);
  },
};
