/** What the pipeline's last stage, and the door before its first, expect of an operator's rules. */
import type { Grant } from '../certificate/types';
import type { Certificates } from '../certificate/verify';
import type { Awaitable } from '../support/async';
import type { CertifyError } from '../support/errors';
import type { Field } from './field';
import type { VerifiedWrite } from './verdict';

/** One connection's allowance. Each call spends one unit, and returns the refusal when none is left. */
export interface Meter {
  write(): CertifyError | undefined;
  read(): CertifyError | undefined;
  /** The most fields that the rates let through at once. */
  burst?: number;
}

/** The alias that the account with this soul has signed. */
export type AliasOf = (account: string) => Promise<unknown>;

export interface Operator {
  meter(): Meter;
  hosts(owner: string | undefined): boolean;
  /** Before any cryptography. `owner` is absent in public space; `final` means that `vet` will not follow. Throws a refusal. */
  screen(field: Field, owner: string | undefined, final?: boolean): void;
  /** After every other stage. `metered` writes count against their writer's rate. Throws a refusal. */
  vet(field: Field, write: VerifiedWrite, metered: boolean): Awaitable<void>;
  /** Whether `vetPublic` has anything to say about a public soul. */
  vetsPublic(soul: string): boolean;
  /** After SEA's own checks. Without `aliasOf`, an alias is taken on its sender's word. Rejects with a refusal. */
  vetPublic(field: Field, aliasOf?: AliasOf): Promise<void>;
}

/** What an operator's rules can ask of their instance. */
export interface OperatorContext {
  certificates: Certificates;
  now: () => number;
  /** Some of the certificates for hosted graphs that depend on this field's node. */
  dependentsOf: (field: Field) => readonly Grant[];
  /** Rejects unless `key` could write under the grant now. */
  checkUsable: (grant: Grant, key: string) => Promise<void>;
}

/** Operator rules as a part that an entry point plugs in. */
export interface OperatorRules {
  names: readonly string[];
  /** Validates the options now, and returns what builds the rules for an instance. */
  prepare(options: Record<string, unknown>): (context: OperatorContext) => Operator;
}
